// The constants of the `road` models. Limits on work and memory are defined beside what they limit. Sizes of errors are
// one standard deviation. A tag says where a value comes from:
//   [physics]  cars, roads, radios and the standards
//   [logs]     measured on real receivers' logs and captures
//   no tag     fitted on real and simulated drives, for a small error inside an honest ellipse

export const VEHICLE = {
  /** The radius of the tightest turn. [physics] */
  minRadiusM: 4,
  /** Nobody reverses faster or farther. If we seem to, our yaw is 180° off. [physics] */
  maxReverseMps: 6,
  maxReverseM: 100,
  /** Nor does a car reverse more than this beyond the distance that it has so far driven forwards. [logs] */
  firstReverseM: 15,
  /** The most acceleration that tyres can give. [physics] */
  gripMps2: 9,
  /** The speed's error before anything is known of it. [physics] */
  unknownSpeedMps: 20,
  /** A yaw that is less certain than this cannot be linearised about, and is reset from the next course. [physics] */
  maxYawRad: 0.5,
  /** How long an error of speed or yaw keeps its direction. */
  persistenceS: 3,
  /** The change of acceleration from one reading to the next, which compensating a delay cannot foresee. [logs] */
  jerkMps2: 0.3,
  /** The acceleration with which a sudden manoeuvre starts, along or across the road, and its prior odds. [logs] */
  manoeuvreMps2: 1,
  manoeuvreOdds: 0.1,
  /** The probability of an alternative that nothing rules out. From 1/24 on, twice the 95 % ellipse contains it. */
  residualProbability: 0.05,
} as const;

/** Singer's model: acceleration, turn rate and lane angle are Gauss-Markov processes. */
export const DRIVING = {
  accelerationTimeS: 2,
  /** Between these speeds the process noise goes from a town's, with its junctions, to a motorway's. */
  townMps: 14,
  motorwayMps: 22,
  alongMps2: { town: 0.7, motorway: 0.25 },
  acrossMps2: { town: 0.8, motorway: 0.2 },
  /** The acceleration that car following leaves unexplained. */
  followingMps2: 0.42,
  /** A bend turns through about this angle, so sharp ones are short. Its duration lies between these times. [logs] */
  bendRad: 0.25,
  bendS: [2, 25],
  /** A motorway's ramp is sharper, and turns further. [physics] */
  rampMps2: 2,
  rampRad: 1,
  /** A manoeuvre under way is likely to change, so this share of its square is added to the process noise. */
  excitation: 0.5,
  /** A lane change of 3.5 m every 50 s spreads us across the road at this rate, and takes about this long. [physics] */
  laneSpreadM2PerS: 0.25,
  laneChangeS: 1.5,
  /** No lane change crosses the road faster. [physics] */
  laneChangeMps: 2.5,
  /** The spread of the lanes' middles about the carriageway's. [physics] */
  laneM: 2.8,
  /** The time constants with which lasting conditions, and the bends of the road, are learnt. */
  longMemoryS: 60,
  bendMemoryS: 15,
} as const;

export const SENSORS = {
  /** Rounding to whole km/h, and slip. [physics] */
  speedNoiseMps: 0.1,
  /** Slopes, slip and cut corners add this for each metre driven. */
  distanceNoiseM2PerM: 0.003,
  /** The gyro's angle random walk, and what each radian of turn adds because the road is never level. [logs] */
  yawNoiseRad2PerS: 1e-6,
  yawNoiseRad2PerRad: 3e-5,
  /** The yaw acceleration of steering as hard as a driver can. [physics] */
  maxYawRadPerS2: 1.5,
  /** The size of each error before any calibration, and how much it changes in an hour. [physics] */
  speedScale: { first: 0.03, hourly: 0.005 },
  speedOffsetMps: { first: 0.15, hourly: 0.02 },
  speedDelayS: { first: 0.4, hourly: 0.2 },
  gyroBiasRadPerS: { first: 0.02, hourly: 0.001 },
  gyroScale: { first: 0.03, hourly: 0.005 },
  gyroDelayS: { first: 0.2, hourly: 0.03 },
  /** A MEMS gyro has another bias each time that it is switched on. [physics] */
  turnOnBiasRadPerS: 0.01,
  /** Tyres and temperature change while the unit is off, by as much as in this many hours of driving. [physics] */
  hoursOff: 4,
  /** A sensor that has been silent for longer is not relied on. [physics] */
  timeOutS: 2.5,
  /** Wheel sensors read zero at a crawl, so the speed must read zero for this long before we count as parked. */
  settleS: 1,
  zeroMps: 0.03,
  crawlMps: 0.5,
  /** A speed that differs from a sound GNSS speed by more than this share, beyond the noise, is rejected. */
  maxMismatch: 0.1,
  /** The prior odds of a manoeuvre that a sensor in use has missed. */
  missedOdds: 0.0005,
  /** A car that stays slower than this after a stop may be reversing, with this probability. */
  manoeuvringMps: 3,
  reversingProbability: 0.35,
  /** The cross-check decides for or against the sensors once its log-likelihood ratio has reached these. */
  contradicted: 8,
  confirmed: -2,
  evidenceMemoryS: 15,
} as const;

export const RECEIVER = {
  /** At most this share of a receiver's variance is taken to be the error that all cars share. */
  maxSharedShare: 0.5,
  /** That error comes from orbits and the atmosphere, and lasts this many times as long as our own. [physics] */
  sharedTimeFactor: 3,
  /** Doppler averages the fixes' error, so our estimate's error lasts this many times as long as the receiver's. */
  averagedTimeFactor: 2,
  /** The usual level of the stated error falls at once, but rises only this slowly. Any excess counts as multipath. */
  usualRiseS: 120,
  multipathTimeS: 4,
  /** A fix's sudden jump, and its odds. Without a velocity, a smaller one cannot be told from a manoeuvre. [logs] */
  jumpM: 2,
  jumpWithoutVelocityM: 10,
  jumpOdds: 0.02,
  /** The probability that a jump corrected an earlier error, so that the fix is right and we are not. [logs] */
  jumpIsRight: 0.2,
  /** The longest that we hold our position against every fix, and our velocity against a sound one. */
  maxHoldS: 10,
  maxVelocityHoldS: 2,
  /** Covariance matching sums the innovations over the first time, and adapts the variance over the second. */
  matchingWindowS: 6,
  matchingTimeS: 15,
  /** It raises a stated error up to that of a street canyon. Beyond that it shortens the error's duration. [logs] */
  canyonM: 5.5,
  /** NMEA states no accuracy for the velocity. Poor geometry spoils it along with the position. [logs] */
  velocityMps: 0.08,
  velocityMpsPerM: 0.04,
  /** The size and the prior odds of an outlier of the velocity. [logs] */
  outlierMps: 3,
  outlierOdds: 0.003,
  /** The velocity's lag behind the position: none in most receivers, and 1.5 s in a phone. [logs] */
  lagS: { first: 0.8, hourly: 0.1 },
  /** A velocity that may lag by more would spoil the calibration of the car's sensors. */
  maxLagS: 0.5,
  /** The velocity's bias: its least size, the first guess at its size, its duration, and the memory of its size. */
  biasMps: 0.01,
  firstBiasMps: 0.03,
  biasTimeS: 15,
  biasMemoryS: 200,
  /** The speed's bias has this share of the speed in addition: real receivers read 0.1 to 0.6 % low. [logs] */
  biasPerMps: 0.001,
  /** The learnt variance counts this many times, because a receiver's velocity and position are not independent. */
  biasFactor: 3,
  /** Positions that keep moving this much against the velocity prove it wrong. [logs] */
  wrongVelocityMps: 0.6,
  /** The closures of a sound velocity are correlated by about this much, by chance. */
  chanceCorrelation: 0.05,
  /** Below this many sigmas, a velocity's direction is noise. [physics] */
  courseSigmas: 3,
  /** The drift of a receiver's own dead reckoning, as a share of the distance. [physics] */
  reckoningDrift: 0.02,
  /** A change of speed or course that rounding and a settling filter cannot explain, and so proves sensors. [logs] */
  reckoningMarginMps: 0.3,
  reckoningMarginRad: 0.015,
} as const;

export const RADIO = {
  /** 3.5 sigmas, squared. A tighter gate would refuse just those links that could correct us. */
  gate: 12.25,
  /** The antennas' heights and places on the cars keep the path at least this long. [physics] */
  nearM: 1.5,
  /** The transmit power that `referencePowerDbm` stands for, where a sender states its own. [physics] */
  usualTxPowerDbm: 23,
  /** How much our antenna may favour the front or the back. */
  frontGainDb: 0.8,
  /** The error of a frame's time stamp, and how long it lasts. [logs] */
  delay: { sigmaS: 0.04, timeS: 600 },
  /** The shadowing that all of our links share, and how long it lasts. */
  commonShadowingDb: 2,
  commonShadowingTimeS: 5,
  /** Rain, tunnels and cables change the level of all links for longer than that. */
  levelDb2PerS: 0.02,
  /** A sender's gain changes this slowly. [logs] */
  gainTimeS: 10_000,
  /** Our sensitivity is taken from the weakest recent frame, within what 802.11p radios can do. [physics] */
  floorDbm: [-105, -85],
  floorRiseDbPerS: 0.02,
  /** Near that floor only the strong frames arrive, so a link must be expected this many sigmas above it. [physics] */
  floorSigmas: 1.5,
  /** In every test, one frame's innovation is clipped at this many sigmas. */
  outlierSigmas: 3,
  /** An antenna on a mast aims at the horizon, and real ones lose 15 dB or more this near. [logs] */
  underMastM: 40,
  /** A roadside unit may move our position once our variance is this many times that of its link. [logs] */
  roadsideVarianceRatio: 3,
  /** A sender that is less sure of its position is not ranged. */
  maxSenderM: 25,
  /** The share of a plain CAM's stated variance that is white noise. [logs] */
  whiteShare: 0.01,
  /** The error of linearising is the same from frame to frame, so its variance counts this many times. */
  residualFrames: 3,
  /** A default accuracy is usually far too pessimistic, so the ranges move such a fix by only this share. [logs] */
  guessedFixShare: 0.05,
  /** The error of a proximity measurement for each metre that the power suggests, and its least size. [physics] */
  proximityPerM: 1.3,
  proximityM: 15,
} as const;

/** Stopping, setting off or turning off during an outage, which only the ranges can show. */
export const DEPARTURE = {
  memoryS: 4,
  /** The score's mean is 1 if the motion model is right. From this score on, a departure counts as found. */
  threshold: 7,
  /** Until then it is a hypothesis. At this evidence its odds are even, and each unit adds so much to their log. */
  evenEvidence: 8,
  logOddsPerEvidence: 0.7,
  /** It may have gone on for these shares of the outage. Exits leave from the road's edge, not its middle. */
  shares: { along: 0.18, fromEdge: 0.9, fromMiddle: 0.1 },
  /** The ranges show any departure within this time. */
  maxUndetectedS: 12,
  /** When one is found, we have been this far off the predicted velocity, at motorway speed, for this long. */
  velocityMps: 7,
  detectionS: 3.5,
  /** The speed that a waiting car may have reached by the time that it is known to have set off. */
  settingOffMps: 2,
  /** Other cars are then not followed for this long. If it was a false alarm, we are still among them. */
  releaseS: 15,
  /** A link nearer than some 30 m has no more weight than one there, so that no single link decides. */
  maxWeightPerM: 0.04,
} as const;

/** The paths of other cars, which are our only map. */
export const PATHS = {
  /** Paths this near are on our road: three lanes and both errors; for oncoming cars, a central reserve too. */
  ownSideM: 14,
  otherSideM: 25,
  /** A path at a greater angle to us is on another road. [physics] */
  maxAngleRad: 0.35,
  /** Below this speed, neither we nor the others show a direction. [physics] */
  minSpeedMps: 2,
  /** The spread across the road that one path's lane changes cause, and the spread that any number of paths leave. */
  noiseM2PerS: 0.3,
  leastNoiseM2PerS: 0.02,
  /** The error of the turn rate that the paths' curvature gives. */
  bendErrorRadPerS: 0.05,
  /** How long paths that diverge keep diverging. */
  divergenceS: 2,
  /** A path's white error across the road, the time between its samples, and how long its lane and error last. */
  lineM: 0.6,
  lineIntervalS: 0.5,
  lineTimeS: 60,
  /** The share of its error that a radian of bend replaces, since "across the road" then points elsewhere. [physics] */
  lineLossPerRad: 0.3,
  /** We have left the paths if we cross them faster than this, or at a third of it while this far outside them all. */
  maxCrossingMps: 3.5,
  outsideM: 8,
  /** After that they are not followed for the first time, and a ramp is expected for the second. [physics] */
  leftS: 8,
  rampS: 30,
  /** A sender that is less sure of its speed or heading is not followed. */
  maxSpeedMps: 0.6,
  maxHeadingRad: 0.035,
  /** A sender has been wrong for about this long by the time that its CAMs show it. */
  unnoticedS: 4,
  /** Long enough to carry a lone car through a tunnel after the last one. [physics] */
  keepMs: 120_000,
} as const;

/** Car following. */
export const FOLLOWING = {
  /** The noise that parts our speed from theirs, and the highest rate at which it returns. */
  speedNoiseM2PerS3: 0.15,
  maxRelaxationPerS: 0.2,
  /** A leader with the first headway counts half, and one beyond the second is not followed. */
  halfHeadwayS: 6,
  maxHeadwayS: 15,
  headwayMemoryS: 3,
  /** The first car of a file takes its guidance from a car that is at most this far behind it. */
  maxFollowerLagS: 5,
  /** A car counts fully while its speed is within this of ours, plus this share of ours; not at all from twice that. */
  nearMps: 2,
  nearShare: 0.15,
  /** A car that accelerates harder is doing something of its own. [physics] */
  maxAccelerationMps2: 4,
  /** Leaders whose weights sum to this are followed in full. */
  fullWeight: 0.5,
  /** A leader whose path we have not met for this far has gone another way. [physics] */
  maxApartM: 30,
} as const;

/** A position from the radio alone. */
export const SEARCH = {
  /** It is looked for while our position is less certain than this. */
  beyondM: 60,
  /** How far our speed may be from that of the senders among which it finds us. [physics] */
  speedMps: 4,
  /** Samples this far apart have independent shadowing. A few show whether we keep up with a sender. [logs] */
  intervalMs: 900,
  samples: 3,
  /** The road's width, and how far it may bend away from a sender's heading for each metre along it. [physics] */
  roadM: 8,
  bendPerM: 0.1,
  /** The prior odds that we stand, against driving with a given sender. */
  standingOdds: 0.2,
} as const;
