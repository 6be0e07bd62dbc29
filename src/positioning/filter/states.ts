// The `road` filter's states. An error that lasts is a state: that is how hearing a thing again does not count again.

/** The antenna's place in the local plane, in m. */
export const EAST = 0;
export const NORTH = 1;
/** Where the nose points, in rad anticlockwise from east. */
export const YAW = 2;
/** Of the rear axle, in m/s; negative in reverse. */
export const SPEED = 3;
/** In m/s², beyond what the traffic explains. */
export const ACCELERATION = 4;
/** In rad/s to the left. */
export const TURN_RATE = 5;
/** The part of the yaw that crosses the road, in rad: lane changes and wander. */
export const WEAVE = 6;
/** How far left of the carriageway's middle we drive, in m. */
export const LANE = 7;

/** The speed sensor reads (1 + scale) times the speed of `delay` seconds ago, plus an offset in m/s while we move. */
export const SPEED_SCALE = 8;
export const SPEED_OFFSET = 9;
export const SPEED_DELAY = 10;
/** The yaw rate was (1 + scale) times the gyro's reading less its bias in rad/s, `delay` seconds before. */
export const GYRO_BIAS = 11;
export const GYRO_SCALE = 12;
export const GYRO_DELAY = 13;

/** East and north: the GNSS error that all cars share, scaled to unit variance. */
export const SHARED_ERROR = 14;
/** East and north, in m: our receiver's own slow error. */
export const DRIFT = 16;
/** East and north, in m: its passing error, whether admitted or seen as a jump. */
export const MULTIPATH = 18;
/** Along and across our way, in m/s: the slow error of its velocity. */
export const VELOCITY_BIAS = 20;

/** The states so far say where we are and how we move. */
export const OWN_STATES: readonly number[] = Array.from({ length: 22 }, (_, state) => state);

/** In dB: our gain, less any loss that all links share. */
export const RECEIVER_GAIN = 22;
/** The path-loss exponent, less the configured one. */
export const EXPONENT = 23;
/** How much later than its time stamp a frame really arrives, in s. */
export const RADIO_DELAY = 24;
/** How much our antenna favours what is ahead, and slights what is behind, in dB. */
export const FRONT_GAIN = 25;

/** For each trail that we follow: how far left of the carriageway's middle it lies, by its lane and its error, in m. */
export const FIRST_TRAIL = 26;
export const MAX_TRAILS = 6;

/** Each ranged sender has a slot of four states from here on. */
export const FIRST_SLOT = FIRST_TRAIL + MAX_TRAILS;
/** East and north, in m: the sender's own part of its position error. */
export const SLOT_ERROR = 0;
export const SLOT_GAIN = 2;
export const SLOT_SHADOW = 3;
export const SLOT_STATES = 4;
