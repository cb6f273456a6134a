"""Which backend and which processor a process trains with. No real GPU has been tried."""

import os
import platform
import subprocess
from dataclasses import dataclass

from keras_mi import backends
from keras_mi.errors import SettingError
from keras_mi.training import runtime

CHOICES = ("cpu", "gpu")


@dataclass(frozen=True)
class GpuInfo:
    """An NVIDIA GPU, as its driver lists it. ``memory`` is in bytes."""

    id: str
    name: str
    memory: int


@dataclass(frozen=True)
class Hardware:
    """What a process computes with.

    Attributes:
        gpu: Its name, or None on the CPU.
        cards: All that the computer offers, whether or not the backend can use them.
    """

    backend: str
    gpu: str | None = None
    cards: tuple[GpuInfo, ...] = ()

    def __str__(self) -> str:
        title = backends.TITLES[self.backend]
        if not self.gpu:
            return f"Using {title} on the CPU. {self.remedy()}".rstrip()
        where = f"{len(self.cards)} GPUs" if len(self.cards) > 1 else "a GPU"
        return f"Using {title} on {where}: {self.gpu}."

    def remedy(self) -> str:
        """What to do about a card that lies idle; empty if there is none."""
        if self.gpu or not self.cards:
            return ""
        fact = f"{backends.TITLES[self.backend]} cannot use this computer's {self.cards[0].name}."
        if platform.system() == "Windows":
            return f"{fact} It can in WSL, which is Linux within Windows. To get it: wsl --install"
        # TensorFlow needs the libraries of CUDA 12, PyTorch those of 13, and JAX takes either.
        installed = backends.cuda_versions()
        needed = {"tensorflow": 12, "torch": 13}.get(self.backend) or min(installed, default=13)
        if len(installed) > 1:
            remedy = 'Make a new virtual environment, and run pip install ".[gpu]" in it.'
            return f"{fact} The libraries of CUDA 12 and 13 have overwritten each other. {remedy}"
        if installed and needed not in installed:
            return f"{fact} The installed libraries are for CUDA {installed[0]}. Use --backend jax."
        packages = {
            "tensorflow": '"tensorflow[and-cuda]"',
            "jax": f'"jax[cuda{needed}]"',
            "torch": "--force-reinstall torch",
        }
        return f"{fact} To mend that, run: pip install {packages[self.backend]}"


def nvidia_cards() -> tuple[GpuInfo, ...]:
    """The NVIDIA GPUs that this process may use. ``CUDA_VISIBLE_DEVICES`` can withhold some."""
    command = ["nvidia-smi", "--query-gpu=uuid,name,memory.total", "--format=csv,noheader,nounits"]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return ()
    rows = [line.split(", ") for line in listed.stdout.splitlines() if line.count(", ") == 2]
    cards = [
        GpuInfo(id_, name, 2**20 * int(size) if size.isdigit() else 0) for id_, name, size in rows
    ]
    if not cards or (allowed := os.environ.get("CUDA_VISIBLE_DEVICES")) is None:
        return tuple(cards)
    # CUDA may number the cards otherwise than the driver, so each counts as the smallest.
    least = min(cards, key=lambda card: card.memory)
    ids = [id_.strip() for id_ in allowed.split(",") if id_.strip() not in ("", "-1")]
    return tuple(GpuInfo(id_, least.name, least.memory) for id_ in ids)


def use_device(
    device: str | None = None, backend: str | None = None, worker: int | None = None
) -> Hardware:
    """Settle this process's backend and device, before anything is built.

    Args:
        device: ``"cpu"``, ``"gpu"``, or None for a GPU if there is one.
        worker: The number of this process among several, which take the GPUs in turn.
    """
    if device not in (None, *CHOICES):
        raise SettingError(f"The device is {' or '.join(CHOICES)}, not {device!r}.")
    backend, cards = backends.use(backend), () if device == "cpu" else nvidia_cards()
    runtime.prefer_thrifty_memory()
    if len(cards) > 1 and worker is not None:
        os.environ["CUDA_VISIBLE_DEVICES"] = cards[worker % len(cards)].id
    backends.current().settle(cpu_only=device == "cpu")
    found = Hardware(backend, backends.current().gpu(), cards)
    if device == "cpu" and found.gpu:
        raise SettingError("This process has trained on a GPU. Restart it to use the CPU.")
    if device == "gpu" and not found.gpu:
        none = f"{backends.TITLES[backend]} finds no GPU on this computer. Use --device cpu."
        raise SettingError(found.remedy() or none)
    return found
