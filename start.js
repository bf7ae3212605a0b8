// npm start: a simulated MM3010. Only Linux has virtual serial ports.
const serial = process.platform === 'linux' ? ['--serial', 'virtual'] : [];
process.argv.splice(2, 0, 'run', '--profile', 'mm3010', ...serial, '--tcp', '5020', '--http', '8502');
await import('./dist/iobox.js');
