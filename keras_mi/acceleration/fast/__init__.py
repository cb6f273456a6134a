"""Functions of tensors that equal Keras's layers, in forms that XLA runs quickly on a CPU.

- The electrodes are mixed before the temporal filters. With only BatchNorm between the two, their
  order makes no difference. The large array of (channels, time, filters) then never exists.
  BatchNorm's statistics come from the covariance of the input.
- With up to eight electrodes, EEGNet and its relatives apply both kinds of filter in the frequency
  domain. So few signals are quickly transformed, and all filters share them. The gradient then
  needs one pass over the maps instead of two.
- A convolution becomes a matrix product, or runs in the frequency domain. Stock convolutions are
  slow for long kernels on few maps. An estimate of the cost picks the way for each shape.
- The first layers put the trials on the last axis. A processor computes 8 or 16 neighbouring values
  at once. With only 4 maps on the last axis, most of that would idle.
- Attention runs one head, or a few trials, at a time, and is computed again for the gradient. The
  scores then stay in the processor's cache. Those of a whole batch would take up to gigabytes.
- A max pool comes before its ELU. The result is the same, and far fewer values need an exponential.
- The exponential is a short polynomial. It is as precise as 32-bit numbers allow, and faster than
  XLA's own.
- Dropout computes its mask from the seed and the position. The activations and normalisations have
  their own gradients. XLA can then join them into a few passes over memory.
- Transposes are kept apart from the steps around them. Joined with a transpose, those steps would
  compute one value at a time.
- Convolutions and pools are kept apart from their neighbours too. They read each value several
  times, and XLA would compute it anew each time.

What is left of a step is mostly matrix products, and copying between orders of the axes. In
SMTransformer it is the scores of all pairs of samples. Compiling takes longest for networks with
many branches. A single trial pays for passing all weights, and for rearranging the long kernels.
"""
