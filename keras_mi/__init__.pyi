from . import acceleration as acceleration
from . import datasets as datasets
from . import evaluation as evaluation
from . import layers as layers
from . import models as models
from . import papers as papers
from . import signal as signal
from . import suite as suite
from . import training as training
from . import views as views
from .acceleration import accelerate as accelerate
from .classifier import MIClassifier as MIClassifier
from .errors import KerasMIError as KerasMIError
from .pretrained import list_pretrained as list_pretrained
from .pretrained import load_pretrained as load_pretrained
from .suite import check_leakage as check_leakage
from .suite import evaluate as evaluate
from .suite import reproduce as reproduce
from .trials import Trials as Trials

__version__: str
