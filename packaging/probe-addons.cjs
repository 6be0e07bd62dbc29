// Uses both addons of an installed package. Usage: node probe-addons.cjs /usr/lib/peerfix
const load = require('node:module').createRequire(`${process.argv[2]}/dist/`);

console.log(process.arch, load('pcap/build/Release/pcap_binding.node').lib_version());
// Opening this device makes a new terminal. A failure is an unhandled error.
const port = new (load('serialport').SerialPort)({ path: '/dev/ptmx', baudRate: 9600, lock: false });
port.on('open', () => port.close(() => console.log('serialport opens')));
