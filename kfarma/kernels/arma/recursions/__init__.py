"""The recursions that the ARMA filter chooses among, and the buffers that they work on."""
