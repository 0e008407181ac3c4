"""One module for each Processing algorithm, named after its id. The provider finds them."""
