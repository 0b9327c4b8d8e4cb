"""Reading the public corpora that the shipped model is trained on."""
