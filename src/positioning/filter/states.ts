// The states of the `road` filter. Every time-correlated error is a state, so that measuring the same thing again is not
// counted as independent evidence.

/** The GNSS antenna's position in the local plane, in m. */
export const EAST = 0;
export const NORTH = 1;
/** The direction in which the car points, in rad anticlockwise from east. */
export const YAW = 2;
/** The speed of the rear axle, in m/s. It is negative in reverse. */
export const SPEED = 3;
/** The acceleration that car following does not explain, in m/s². */
export const ACCELERATION = 4;
/** In rad/s, positive to the left. */
export const TURN_RATE = 5;
/** The angle between the car and the road, in rad. Lane changes and wander make it differ from zero. */
export const LANE_ANGLE = 6;
/** How far left of the carriageway's middle we drive, in m. */
export const LANE_OFFSET = 7;

/** The speed sensor reads (1 + scale) times the speed of `delay` seconds ago, plus an offset in m/s while we move. */
export const SPEED_SCALE = 8;
export const SPEED_OFFSET = 9;
export const SPEED_DELAY = 10;
/** The yaw rate `delay` seconds ago was (1 + scale) times the gyro's reading less its bias in rad/s. */
export const GYRO_BIAS = 11;
export const GYRO_SCALE = 12;
export const GYRO_DELAY = 13;

/** East and north: the GNSS error that all cars share, scaled to unit variance. */
export const SHARED_ERROR = 14;
/** East and north, in m: the slowly drifting error of our own receiver. */
export const DRIFT = 16;
/** East and north, in m: its short-lived error, whether the receiver states it or a jump reveals it. */
export const MULTIPATH = 18;
/** Along and across the direction of travel, in m/s: the bias of the receiver's velocity. */
export const VELOCITY_BIAS = 20;

/** The states above, which describe our own car. Those below describe the radio channel and other cars. */
export const OWN_STATES: readonly number[] = Array.from({ length: 22 }, (_, state) => state);

/** In dB: the gain of our radio, less any lasting loss that all links share. */
export const RECEIVER_GAIN = 22;
/** In dB: the shadowing that all links share, from whatever surrounds our own antenna. */
export const COMMON_SHADOWING = 23;
/** How much later than its time stamp a frame really arrives, in s. */
export const RADIO_DELAY = 24;
/** Our antenna's extra gain straight ahead, which is also its loss straight behind, in dB. */
export const FRONT_GAIN = 25;

/** For each path that we follow: how far left of the carriageway's middle it lies, in m, its GNSS error included. */
export const FIRST_PATH = 26;
export const MAX_PATHS = 6;

/** Each ranged neighbour has a slot of four states from here on. */
export const FIRST_SLOT = FIRST_PATH + MAX_PATHS;
/** East and north, in m: the part of the neighbour's position error that it does not share with other cars. */
export const SLOT_ERROR = 0;
/** In dB: its gain, and the shadowing of its link. */
export const SLOT_GAIN = 2;
export const SLOT_SHADOWING = 3;
export const SLOT_STATES = 4;
