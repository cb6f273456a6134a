"""Random chains of plain Keras layers, and their comparison with the accelerated model."""

import keras
import numpy as np
from keras import layers, ops

from keras_mi import backends
from keras_mi.acceleration.plan import RoutePlan

ORIENTATIONS = [(time, form) for time in (0, 1) for form in ("channels_last", "channels_first")]


def square(x):
    return x * x


def centred(x):
    """It is not elementwise, so the order of the axes matters to it."""
    return x - ops.mean(x, axis=-1, keepdims=True) / 2


class Writer:
    """Writes layers for one orientation. ``time`` is its place among a kernel's two axes."""

    def __init__(self, rng, time, form):
        self.rng, self.time, self.form = rng, time, form
        self.axis = 1 if form == "channels_first" else -1

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def mostly(self, usual, *others):
        return self.pick(*others) if self.rng.random() < 0.1 else usual

    def pair(self, along_time, across=1):
        return (across, along_time) if self.time else (along_time, across)

    def sizes(self, x):
        own = x.shape[2:] if self.axis == 1 else x.shape[1:3]
        return own[1 - self.time], own[self.time]

    def eeg(self, channels, times):
        shape = self.pair(times, channels)
        return keras.Input((1, *shape) if self.axis == 1 else (*shape, 1))

    def options(self):
        found = {"use_bias": self.pick(True, False), "data_format": self.form}
        return found | {"activation": self.mostly(None, "elu", "tanh", "softmax")}

    def norm(self, x):
        options = self.mostly({"momentum": 0.5}, {"scale": False}, {"axis": 2})
        return layers.BatchNormalization(**{"axis": self.axis} | options)(x)

    def temporal(self, x, usual=False):
        kind = self.pick(*["full"] * (30 if usual else 2), "depthwise", "separable")
        size = self.pair(self.pick(1, 2, 3, 8, 13))
        options = self.options() | {"padding": self.pick(*["same"] * (9 if usual else 1), "valid")}
        if self.sizes(x)[1] < 30:
            options["padding"] = "same"
        if kind == "depthwise":
            return layers.DepthwiseConv2D(size, depth_multiplier=self.pick(1, 2), **options)(x)
        if kind == "separable":
            return layers.SeparableConv2D(3, size, depth_multiplier=self.pick(1, 2), **options)(x)
        odd = {"strides": self.pair(self.pick(2, 3))}, {"dilation_rate": self.pair(2)}
        options |= self.pick(*[{}] * (20 if usual else 2), *odd)
        options["kernel_regularizer"] = self.pick(None, keras.regularizers.L2(0.1))
        return layers.Conv2D(self.pick(2, 4), size, **options)(x)

    def spatial(self, x, is_depthwise):
        size, limit = self.pair(1, self.sizes(x)[0]), keras.constraints.MaxNorm(1)
        if is_depthwise:
            options = self.options() | {"depthwise_constraint": limit}
            return layers.DepthwiseConv2D(size, depth_multiplier=self.pick(1, 2), **options)(x)
        return layers.Conv2D(3, size, **self.options())(x)

    def activation(self, x):
        return layers.Activation(
            self.pick("elu", "elu", "gelu", "softmax", ops.square, square, centred)
        )(x)

    def pool(self, x):
        kind = self.pick(layers.AveragePooling2D, layers.AveragePooling2D, layers.MaxPooling2D)
        size, padding = self.pick(2, 4, 5), self.pick("valid", "valid", "same")
        strides = self.pair(self.pick(size, size, 1, 3))
        padding = padding if self.sizes(x)[1] > 10 else "same"
        return kind(self.pair(size), strides, padding, data_format=self.form)(x)

    def opening(self, x):
        """Mostly EEGNet's or ShallowConvNet's, and otherwise one that only looks like them."""
        is_eegnet = self.pick(True, True, False)
        x = self.temporal(x, usual=True)
        x = self.norm(x) if is_eegnet else x
        x = self.activation(x) if is_eegnet and self.pick(False, False, True) else x
        x = self.spatial(x, self.mostly(is_eegnet, not is_eegnet))
        for step in (self.norm, self.activation, self.pool):
            x = step(x) if self.mostly(True, False) else x
        return x

    def side_by_side(self, x):
        """Openings of one input, whose temporal filters may also feed their neighbours."""
        filtered = [self.norm(self.temporal(x, usual=True)) for _ in range(3)]
        if filtered[0].shape == filtered[1].shape:
            filtered[self.pick(0, 1)] = layers.Concatenate(self.axis)(filtered[:2])
        ends = [self.pool(self.norm(self.spatial(one, True))) for one in filtered]
        return ends + self.mostly([], filtered[:1])

    def bank(self, x):
        options = self.options() | {"padding": "same"}
        parts = [layers.Conv2D(2, self.pair(self.pick(1, 4, 9)), **options)(x) for _ in range(3)]
        return layers.Concatenate(self.mostly(self.axis, 2))(parts)


def random_network(seed):
    """Whose branches may be nested, shared, frozen, or read from in their middle."""
    rng = np.random.default_rng(seed)
    write = Writer(rng, *ORIENTATIONS[seed % 4])
    shape = write.pick(1, 3, 10), write.pick(40, 67)
    eeg, ends = write.eeg(*shape), []
    for _ in range(write.pick(1, 1, 2)):
        inner = write.eeg(*shape)
        branch = keras.Model(inner, write.opening(inner))
        x = branch(eeg)
        ends += [branch(2 * eeg)] if write.pick(*[False] * 5, True) else []
        for _ in range(write.pick(0, 1, 2)):
            ends += [x] if write.pick(False, False, True) else []
            x = write.pick(write.temporal, write.bank, write.norm, write.pool, write.activation)(x)
        ends.append(x)
    ends += write.side_by_side(eeg) if write.pick(True, False, False) else []
    line = layers.Reshape((-1, 1))(ends[-1])
    if line.shape[1] > 8 and write.pick(True, False):
        padding = write.pick("causal", "same", "valid")
        line = layers.Conv1D(4, 3, padding=padding, dilation_rate=write.pick(1, 2))(line)
        line = layers.Conv1D(2, 2, groups=write.pick(1, 2))(layers.LayerNormalization()(line))
        ends[-1] = write.pick(layers.MaxPooling1D, layers.AveragePooling1D)(2)(line)
    features = ops.concatenate([layers.Flatten()(end) for end in ends], axis=1)
    model = keras.Model(eeg, layers.Dense(3)(features))
    for layer in model._flatten_layers(include_self=False):
        if layer.weights and not isinstance(layer, keras.Model) and rng.random() < 0.15:
            layer.trainable = False
    for weight in model.weights:
        noise = rng.normal(0, 0.3, weight.shape)
        weight.assign(1 + noise**2 if weight.name in ("moving_variance", "gamma") else noise)
    return model


def computed(model, x, training):
    """Its output, its statistics afterwards, and the gradients for its input and its weights."""
    other = [ops.convert_to_tensor(np.array(v)) for v in model.non_trainable_variables]

    def objective(values):
        y, after, losses = model.stateless_call(
            values[1:], other, values[0], training=training, return_losses=True
        )
        return ops.sum(ops.sin(y / (1 + ops.stop_gradient(ops.max(abs(y)))))) + sum(losses), (
            y,
            after,
        )

    values = [ops.convert_to_tensor(np.array(v)) for v in (x, *model.trainable_variables)]
    gradients, (y, after) = backends.current().gradient(objective, values)
    flat = [np.concatenate([np.ravel(t) for t in [0, *part]]) for part in (after, gradients[1:])]
    return {"output": y, "statistics": flat[0], "input": gradients[0], "weights": flat[1]}


def assert_same_function(model, training, compiles=True):
    quick = RoutePlan(model).as_model(compiles)
    x = np.random.default_rng(0).normal(1, 2, (5, *model.input_shape[1:])).astype("float32")
    expected, found = (computed(one, x, training) for one in (model, quick))
    for name, wanted in expected.items():
        error = np.linalg.norm(np.subtract(found[name], wanted))
        assert error <= 2e-3 * np.linalg.norm(wanted) + 1e-5, name
