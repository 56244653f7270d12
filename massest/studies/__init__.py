"""What is built on the pipeline: mocks, validation, comparison, inspection and the weights."""
