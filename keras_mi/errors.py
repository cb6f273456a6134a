"""The errors that a user can cause and mend. Commands print them without a traceback."""


class KerasMIError(Exception):
    """Base of every error whose message is meant for the user."""


class SettingError(KerasMIError, ValueError):
    """An argument, flag or array that cannot be used as given."""


class DataError(KerasMIError, ValueError):
    """A file that is damaged, or is not what its name says."""


class MissingDataError(KerasMIError, FileNotFoundError):
    """Recordings that are not on disk and could not be downloaded."""


class DivergedError(KerasMIError, ArithmeticError):
    """Training reached a loss or an output that is not a number."""


class DiskFullError(KerasMIError, OSError):
    """A file could not be written for lack of space. What it would have replaced is intact."""


class OutOfTimeError(KerasMIError):
    """A fit reached its deadline, and stopped at a checkpoint."""


class MismatchError(KerasMIError):
    """A built network whose layers or counts are not those that its paper prints."""


class AdaptationError(SettingError):
    """A classifier with nothing to adapt, or too few trials to adapt it to."""


class FolderError(SettingError):
    """Recordings in several folders, which could be people or sessions."""


class ConfoundError(SettingError):
    """Classes that the time or the file of a trial gives away, so that no test would be fair."""


class ScaleError(SettingError):
    """Signals that are far larger or smaller than a model can classify."""


class UnknownLayerError(SettingError):
    """A user's network holds a layer that cannot be built again from a description alone."""
