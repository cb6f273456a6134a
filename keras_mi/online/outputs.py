"""Where commands go. Each is one line of UTF-8; one that cannot be sent is never sent later."""

import select
import socket
from abc import ABC, abstractmethod
from typing import Any
from urllib.parse import urlsplit

from keras_mi.errors import SettingError

_TIMEOUT_SECONDS = 0.5


class Output(ABC):
    """A receiver of commands."""

    @abstractmethod
    def send(self, command: str) -> None:
        """Send it now, or raise ``OSError``."""

    def close(self) -> None:  # noqa: B027
        """Close the connection to the receiver."""


class _StandardOutput(Output):
    def send(self, command: str) -> None:
        print(command, flush=True)


class _Reconnecting(Output):
    """A link that is opened again for the next command once it has failed."""

    def __init__(self) -> None:
        self._link = self._open()

    @abstractmethod
    def _open(self) -> Any: ...

    @abstractmethod
    def _write(self, line: bytes) -> None: ...

    def _is_open(self) -> bool:
        return self._link is not None

    def send(self, command: str) -> None:
        try:
            if not self._is_open():
                self.close()
                self._link = self._open()
            self._write(f"{command}\n".encode())
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()


class _Tcp(_Reconnecting):
    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        super().__init__()

    def _open(self) -> socket.socket:
        link = socket.create_connection(self._address, _TIMEOUT_SECONDS)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return link

    def _is_open(self) -> bool:
        # A write to a receiver that has hung up would seem to succeed. Replies are discarded.
        try:
            while self._link is not None and select.select([self._link], [], [], 0)[0]:
                if not self._link.recv(4096):
                    return False
        except OSError:
            return False
        return super()._is_open()

    def _write(self, line: bytes) -> None:
        self._link.sendall(line)


class _Serial(_Reconnecting):
    def __init__(self, port: str, baud: int) -> None:
        self._port, self._baud = port, baud
        super().__init__()

    def _open(self) -> Any:
        try:
            import serial
        except ImportError as error:
            raise SettingError(
                'A serial port needs pyserial: run pip install ".[online]" in the keras_mi folder.'
            ) from error
        return serial.Serial(self._port, self._baud, write_timeout=_TIMEOUT_SECONDS)

    def _write(self, line: bytes) -> None:
        self._link.write(line)


def open_output(address: str = "stdout", baud: int = 115200) -> Output:
    """Open the place to which commands are sent.

    Args:
        address: ``stdout``, ``tcp://HOST:PORT`` for a listening receiver, or ``serial:PORT``.
        baud: The speed of a serial port.

    Returns:
        An object with ``send(command)`` and ``close()``.
    """
    try:
        if address == "stdout":
            return _StandardOutput()
        if address.startswith("serial:"):
            return _Serial(address.removeprefix("serial:").removeprefix("//"), baud)
        parts = urlsplit(address)
        if parts.scheme == "tcp" and parts.hostname and parts.port:
            return _Tcp(parts.hostname, parts.port)
    except SettingError:
        raise
    except (OSError, ValueError) as error:
        raise SettingError(f"Cannot open {address}: {error}. Is the receiver ready?") from error
    raise SettingError(f"Commands go to stdout, tcp://HOST:PORT or serial:PORT, not {address!r}.")
