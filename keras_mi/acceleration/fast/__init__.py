"""Functions of tensors that equal Keras's layers, in forms that XLA runs quickly on a CPU."""
