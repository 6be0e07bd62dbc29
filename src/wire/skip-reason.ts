// Every reason why a frame yields no CAM. docs/cam.md explains them to users.

export type SkipReason =
  | 'unsupported-link-type'
  | 'frame-too-long'
  | 'cut-by-capture'
  | 'truncated-frame'
  | 'bad-radiotap'
  | 'bad-ppi'
  | 'bad-fcs'
  | 'not-data-frame'
  | 'encrypted'
  | 'fragment'
  | 'aggregate'
  | 'not-geonetworking'
  | 'unsupported-geonetworking'
  | 'geonetworking-control'
  | 'unsupported-envelope'
  | 'envelope-too-deep'
  | 'not-btp'
  | 'not-cam'
  | 'unsupported-cam-version'
  | 'malformed-cam';
