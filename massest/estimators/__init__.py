"""Tracers -> masses. Every estimator is a ratio of two sums over rows; see docs/method.md."""
