// How the two chips differ. A peripheral is known to rp2350js by its address without the last three digits.

import { RP2040, RP2350 } from 'rp2350js';
import { Rp2040Cache, Rp2350Cache } from './cache.js';
import { M0Core } from './cores/m0.js';
import { M33Core } from './cores/m33.js';

export const CHIPS = {
  rp2040: {
    make: () => new RP2040(),
    Core: M0Core,
    Cache: Rp2040Cache,
    processor: 'm0',
    ...{ adc: 0x4004c, adcRequest: 36, timer: 0x40054, psm: 0x40010, core1Off: 1 << 16 },
    ...{ watchdog: 0x40058, watchdogCountsPerMicro: 2 }, // erratum RP2040-E1
  },
  rp2350: {
    make: () => new RP2350({ coreArch: 'arm' }),
    Core: M33Core,
    Cache: Rp2350Cache,
    processor: 'm33',
    ...{ adc: 0x400a0, adcRequest: 48, timer: 0x400b0, psm: 0x40018, core1Off: 1 << 24 },
    ...{ watchdog: 0x400d8, watchdogCountsPerMicro: 1 },
  },
};
