"""As much of BlueZ's D-Bus interface as bleak uses, with one adapter and the one board of an `Air`."""

import asyncio
from typing import Annotated, Any

from dbus_fast import DBusError, PropertyAccess
from dbus_fast.aio import MessageBus
from dbus_fast.annotations import DBusBytes, DBusDict, DBusSignature
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

from hil.ble.air import Air

_ADAPTER = "/org/bluez/hci0"
_ADDRESS = "02:00:00:00:00:01"
_DEVICE = f"{_ADAPTER}/dev_{_ADDRESS.replace(':', '_')}"
_FLAGS = {0x04: "write-without-response", 0x08: "write", 0x10: "notify"}
_SIGNATURES = {bool: "b", int: "n", str: "s", bytes: "ay", list: "as"}
_SPECIAL = {"Adapter": "o", "Device": "o", "Service": "o", "MTU": "q"}


def _interface(base: type, name: str, values: dict[str, Any], *arguments: Any) -> Any:
    """An instance of `base` that has `values` as its properties."""

    def reader(key: str) -> Any:
        def read(self: Any) -> Any:
            return self.values[key]

        read.__name__ = key
        signature = _SPECIAL.get(key) or _SIGNATURES[type(values[key])]
        read.__annotations__["return"] = Annotated[Any, DBusSignature(signature)]
        return dbus_property(PropertyAccess.READ)(read)

    return type(name, (base,), {key: reader(key) for key in values})(f"org.bluez.{name}", values, *arguments)


class _Object(ServiceInterface):
    def __init__(self, name: str, values: dict[str, Any], bluez: "BlueZ") -> None:
        self.values, self.bluez = values, bluez
        super().__init__(name)

    def change(self, **values: Any) -> None:
        self.values.update(values)
        self.emit_properties_changed(values)


class _Adapter(_Object):
    @dbus_method()
    def SetDiscoveryFilter(self, _: DBusDict) -> None:
        pass

    @dbus_method()
    def StartDiscovery(self) -> None:
        self.bluez.scans += 1

    @dbus_method()
    def StopDiscovery(self) -> None:
        self.bluez.scans -= 1


class _Device(_Object):
    @dbus_method()
    def Connect(self) -> None:
        self.bluez.connect()

    @dbus_method()
    def Disconnect(self) -> None:
        self.bluez.air.disconnect()


class _Characteristic(_Object):
    @dbus_method()
    def StartNotify(self) -> None:
        self.bluez.air.on_notification = lambda data: self.change(Value=data)

    @dbus_method()
    def StopNotify(self) -> None:
        self.bluez.air.on_notification = lambda _: None

    @dbus_method()
    async def WriteValue(self, data: DBusBytes, _: DBusDict) -> None:
        if not self.bluez.air.connected or len(data) > min(512, self.values["MTU"] - 3):
            raise DBusError("org.bluez.Error.Failed", "Failed to initiate write")
        await self.bluez.air.write(data)


class BlueZ:
    def __init__(self, bus: MessageBus, air: Air) -> None:
        self.air, self.scans = air, 0
        self._bus = bus
        self._device: Any = None
        self._gatt: list[str] = []
        air.on_disconnect = self._disconnected
        self._export(
            _ADAPTER, _Adapter, "Adapter1", Powered=True, Roles=["central"], Address="02:00:00:00:00:00"
        )

    def _export(self, path: str, base: type, name: str, **values: Any) -> Any:
        self._bus.export(path, interface := _interface(base, name, values, self))
        return interface

    async def run(self) -> None:
        while True:
            await asyncio.sleep(0.05)
            if self.scans and self.air.advertised and self.air.in_range:
                name, services = self.air.advertised
                seen = {"Name": name, "Alias": name, "UUIDs": services, "RSSI": -50}
                if self._device:
                    self._device.change(**seen)
                else:
                    state = dict.fromkeys(("Connected", "ServicesResolved", "Paired"), False)
                    place = {"Address": _ADDRESS, "Adapter": _ADAPTER}
                    self._device = self._export(_DEVICE, _Device, "Device1", **seen, **state, **place)

    def connect(self) -> None:
        if not self.air.advertised or not self.air.in_range:
            raise DBusError("org.bluez.Error.Failed", "Operation timed out")
        self.air.connect()
        self._device.change(Connected=True)
        ((service, characteristics),) = self.air.services
        self._gatt = [f"{_DEVICE}/service0010"]
        self._export(self._gatt[0], _Object, "GattService1", UUID=service, Primary=True, Device=_DEVICE)
        for number, (uuid, flags) in enumerate(characteristics):
            self._gatt.append(f"{self._gatt[0]}/char{0x11 + 2 * number:04x}")
            named = [name for bit, name in _FLAGS.items() if flags & bit]
            values = {"UUID": uuid, "Flags": named, "MTU": self.air.conditions.mtu, "Value": b""}
            self._export(
                self._gatt[-1], _Characteristic, "GattCharacteristic1", Service=self._gatt[0], **values
            )
        self._device.change(ServicesResolved=True)

    def _disconnected(self) -> None:
        self.air.on_notification = lambda _: None
        if self._gatt:  # A `Stranger` does not connect through this computer.
            self._device.change(Connected=False, ServicesResolved=False)
        while self._gatt:
            self._bus.unexport(self._gatt.pop())
