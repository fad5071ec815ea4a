// The host's side of the USB serial port. rp2350js enumerates the device; the bulk endpoints are served
// here, since it sends double buffers in the wrong order, takes no time and cannot hold data back.

import { USBCDC } from 'rp2350js';

const DPRAM = 0x50100000;
const PACKETS = DPRAM + 0x100;
const BUFFER_CONTROL = 0x80;
const [LENGTH, AVAILABLE, FULL] = [0x3ff, 1 << 10, 1 << 15];
const DOUBLE_BUFFERED = 1 << 30;
const SOF_RD = 0x48;
const DEV_SOF = 1 << 17;
const DTR_AND_RTS = 3;
const FRAME_NANOS = 1e6;
const PACKET_OVERHEAD = 13; // bytes, which gives the 19 full packets a frame of full speed
const SETTLE_NANOS = 60e6; // what the host's SerialLink waits after opening a real port, here in emulated time
const BYTE_NANOS = 8000 / 12;

export class UsbHost extends USBCDC {
  lines = null; // the DTR and RTS last sent
  settingLines = false;
  quietUntil = 0;
  sending = false;
  receiving = false;

  /** `port` is the Terminal at the other end; `log(bytes)` hears of each packet that reaches it. */
  constructor(mcu, port, log) {
    super(mcu.usbCtrl);
    Object.assign(this, { mcu, port, log });
    const { usb } = this;
    const updated = usb.DPRAMUpdated.bind(usb);
    usb.DPRAMUpdated = (offset, value) =>
      offset === this.inControl || offset === this.outControl ? this.serve() : updated(offset, value);
    // Packets are copied bytewise, which is slow in rp2350js.
    const writeByte = mcu.writeUint8.bind(mcu);
    mcu.writeUint8 = (address, value) => {
      if (address >= PACKETS && address < DPRAM + mcu.usbDPRAM.length) mcu.usbDPRAM[address - DPRAM] = value;
      else writeByte(address, value);
    };
    const written = usb.onEndpointWrite;
    usb.onEndpointWrite = (endpoint, data) => {
      if (endpoint === 0) this.settingLines = false;
      written(endpoint, data);
    };
    this.sent = mcu.clock.createAlarm(() => this.finishSending());
    this.received = mcu.clock.createAlarm(() => this.finishReceiving());
    this.startFrames();
  }

  get inControl() {
    return this.inEndpoint < 0 ? -1 : BUFFER_CONTROL + 8 * this.inEndpoint;
  }

  get outControl() {
    return this.outEndpoint < 0 ? -1 : BUFFER_CONTROL + 8 * this.outEndpoint + 4;
  }

  startFrames() {
    const { usb } = this;
    let number = 0;
    const frame = this.mcu.clock.createAlarm(() => {
      number = (number + 1) & 0x7ff;
      usb.intRaw |= DEV_SOF;
      usb.checkInterrupts();
      frame.schedule(FRAME_NANOS);
    });
    frame.schedule(FRAME_NANOS);
    const read = usb.readUint32.bind(usb);
    usb.readUint32 = (offset) => {
      if (offset !== SOF_RD) return read(offset);
      usb.intRaw &= ~DEV_SOF;
      usb.checkInterrupts();
      return number;
    };
  }

  /** As a serial driver does, raise DTR while the port is open. */
  cdcSetControlLineState() {
    this.lines = this.port.open ? DTR_AND_RTS : 0;
    this.settingLines = true;
    this.quietUntil = this.mcu.clock.nanos + SETTLE_NANOS;
    super.cdcSetControlLineState(this.lines);
  }

  /** Start whatever transfer both sides are ready for. */
  serve() {
    if (!this.initialized) return;
    const { port } = this;
    if (!this.settingLines && port.open !== (this.lines !== 0)) this.cdcSetControlLineState();
    const dpram = this.mcu.usbDPRAMView;
    if (!this.sending && port.open && port.hasRoom) {
      const packets = this.waitingPackets();
      const bytes = packets.reduce((sum, packet) => sum + packet.length + PACKET_OVERHEAD, 0);
      this.sending = bytes > 0;
      if (this.sending) this.sent.schedule(bytes * BYTE_NANOS);
    }
    const settled = this.mcu.clock.nanos >= this.quietUntil;
    if (
      settled &&
      !this.receiving &&
      port.input.length &&
      dpram.getUint32(this.outControl, true) & AVAILABLE
    ) {
      this.receiving = true;
      this.received.schedule((Math.min(64, port.input.length) + PACKET_OVERHEAD) * BYTE_NANOS);
    }
  }

  waitingPackets() {
    const { usb, mcu, inEndpoint } = this;
    const control = mcu.usbDPRAMView.getUint32(this.inControl, true);
    if (!(control & AVAILABLE)) return [];
    const start = usb.getEndpointBufferOffset(inEndpoint, false);
    const double = usb.readEndpointControlReg(inEndpoint, false) & DOUBLE_BUFFERED;
    return (double && (control >> 16) & AVAILABLE ? [control, control >> 16] : [control]).map((half, k) =>
      mcu.usbDPRAM.subarray(start + 64 * k, start + 64 * k + (half & LENGTH)),
    );
  }

  finishSending() {
    for (const packet of this.waitingPackets()) {
      this.port.send(packet);
      if (packet.length) this.log(packet);
    }
    this.release(this.inControl, (AVAILABLE | FULL) * 0x10001);
    this.sending = false;
    this.usb.indicateBufferReady(this.inEndpoint, false);
  }

  finishReceiving() {
    const room = this.mcu.usbDPRAMView.getUint32(this.outControl, true) & LENGTH;
    this.release(this.outControl, AVAILABLE);
    this.receiving = false;
    this.usb.finishRead(this.outEndpoint, this.port.take(room));
  }

  release(offset, bits) {
    const dpram = this.mcu.usbDPRAMView;
    dpram.setUint32(offset, dpram.getUint32(offset, true) & ~bits, true);
  }
}
