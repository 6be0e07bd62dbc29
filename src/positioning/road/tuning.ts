// The constants of the `road` models; bounds on work and memory stand beside what they bound. Sizes are one sigma.
// Where a value comes from:
//   [physics]  cars, roads, radios and the standards
//   [logs]     measured on real receivers' logs and captures
//   [fitted]   chosen on real and simulated drives, for a small error inside an honest ellipse; so too if unmarked

export const VEHICLE = {
  /** The tightest turn. [physics] */
  minRadiusM: 4,
  /** Nobody reverses faster or farther. If we seem to, our yaw is the wrong way round. [physics] */
  maxReverseMps: 6,
  maxReverseM: 100,
  /** Nor farther than this beyond the way that it has yet driven forwards. [logs] */
  firstReverseM: 15,
  /** What tyres can do. [physics] */
  gripMps2: 9,
  /** Before anything is known of it. [physics] */
  unknownSpeedMps: 20,
  /** A yaw less sure than this cannot be linearised about, and is taken afresh from the next course. [physics] */
  maxYawRad: 0.5,
  /** How long an error of speed or yaw goes on the same way. [fitted] */
  persistenceS: 3,
  /** How far the acceleration changes from one reading to the next, which making up a delay cannot foresee. [logs] */
  jerkMps2: 0.3,
  /** A manoeuvre's sudden start, along and across the road, and its odds. [logs] */
  manoeuvreMps2: 1,
  manoeuvreOdds: 0.1,
};

/** Singer's model: acceleration, turn rate and weave are Gauss-Markov processes. */
export const DRIVING = {
  accelerationTimeS: 2,
  /** Between these speeds the floors of the noise go from a town's, with its junctions, to a motorway's. [fitted] */
  townMps: 14,
  motorwayMps: 22,
  alongMps2: { town: 0.7, motorway: 0.15 },
  acrossMps2: { town: 0.8, motorway: 0.2 },
  /** A bend goes on for about this angle, so sharp ones are short; and for no less or more than these times. [logs] */
  bendRad: 0.25,
  bendS: [2, 25],
  /** A motorway's ramp is sharper, and goes on for longer. [physics] */
  rampMps2: 2,
  rampRad: 1,
  /** A manoeuvre under way is likely to change: this share of its square joins the noise. [fitted] */
  excitation: 0.5,
  /** What was learnt of the driving goes stale in an outage: the noise grows by its own size in this time. [fitted] */
  staleS: 20,
  /** Among traffic it starts at the first factor and grows to the second, from a lower floor. In a queue it is this. */
  guidedStale: [0.75, 3],
  guidedFloorShare: 0.25,
  queueMps2: 0.05,
  /** A lane change of 3.5 m every 50 s spreads us across the road this fast, and takes about this long. [physics] */
  weaveM2PerS: 0.25,
  weaveTimeS: 1.5,
  laneChangeMps: 2.5,
  /** Of a lane's middle about the carriageway's. [physics] */
  laneM: 2.8,
  /** The memories of what is learnt: the driver's ways, the bends of the moment, and the kind of road. [fitted] */
  driverMemoryS: 60,
  bendMemoryS: 15,
  roadMemoryS: 200,
};

export const SENSORS = {
  /** Rounding to whole km/h, and slip. [physics] */
  speedNoiseMps: 0.1,
  /** Slopes, slip and cut corners, for each metre driven. [fitted] */
  runNoiseM2PerM: 0.003,
  /** Angle random walk, and more for each radian turned, since the road is never level. [logs] */
  yawNoiseRad2PerS: 1e-6,
  yawNoiseRad2PerRad: 3e-5,
  /** Steering as hard as a driver can. [physics] */
  maxYawRadPerS2: 1.5,
  /** What is known of each error before any calibration, and how much it changes in an hour. [physics] */
  speedScale: { first: 0.03, hourly: 0.005 },
  speedOffsetMps: { first: 0.15, hourly: 0.02 },
  speedDelayS: { first: 0.4, hourly: 0.2 },
  gyroBiasRadPerS: { first: 0.02, hourly: 0.001 },
  gyroScale: { first: 0.03, hourly: 0.005 },
  gyroDelayS: { first: 0.2, hourly: 0.03 },
  /** A sensor that has been silent for longer is not relied on. [physics] */
  timeOutS: 2.5,
  /** The speed must read zero for this long before we stand: wheels cannot see a crawl. [physics] */
  settleS: 1,
  zeroMps: 0.03,
  crawlMps: 0.5,
  /** A speed that differs from a sound GNSS speed by more than this share, beyond the noise, is left out. [fitted] */
  maxMismatch: 0.1,
  /** A wheel that spins or locks, or a code that means "not available": its size and its odds. [physics] */
  wildShare: 0.3,
  wildOdds: 0.003,
  /** The odds of a manoeuvre that a sensor in use has missed. [fitted] */
  missedOdds: 0.0005,
  /** Slower than this after a stop, a car may be reversing; and the chance of that, if nothing shows it. [fitted] */
  manoeuvringMps: 3,
  reversingChance: 0.35,
  /** Tyres and temperature change while the unit is off, by as much as in this many hours' driving. [physics] */
  hoursOff: 4,
};

export const RECEIVER = {
  /** At most this share of a receiver's variance is taken to be the error that all cars share. [fitted] */
  maxSharedShare: 0.5,
  /** That error comes from orbits and the atmosphere, and lasts this many times as long as our own. [physics] */
  sharedTimeFactor: 3,
  /** Doppler averages the error, so our estimate's lasts this many times as long as the receiver's. [fitted] */
  averagedTimeFactor: 2,
  /** The stated error's usual level falls at once, but rises only this slowly. What stands above it is multipath. */
  usualRiseS: 120,
  multipathTimeS: 4,
  /** Multipath that goes on is taken to last this share of its age, so that it is not averaged away. [logs] */
  multipathAgeShare: 0.2,
  /** A fix's sudden jump, and its odds. Without a velocity, a smaller one cannot be told from a manoeuvre. [logs] */
  jumpM: 2,
  jumpWithoutVelocityM: 10,
  jumpOdds: 0.02,
  /** The chance that a jump was the fix coming right. [logs] */
  jumpIsRight: 0.2,
  /** The weight of the account that what we took for its slow error was the velocity's. [fitted] */
  misledChance: 0.6,
  /** The longest that we hold our position against every fix, and our velocity against a sound one. [fitted] */
  patienceS: 10,
  velocityPatienceS: 2,
  /** NMEA states no accuracy for the velocity. Poor geometry spoils it along with the position. [logs] */
  velocityMps: 0.08,
  velocityMpsPerM: 0.04,
  /** A velocity's sudden error, and its odds. [logs] */
  wildVelocityMps: 3,
  wildVelocityOdds: 0.003,
  /** The velocity's lag, from none to a second. [logs] */
  lagS: { first: 0.3, hourly: 0.1 },
  /** Its slow error: the least, the first guess, and how long it lasts. The size is learnt. [logs] */
  biasMps: 0.01,
  firstBiasMps: 0.03,
  biasTimeS: 15,
  biasMemoryS: 200,
  /** More along the way, as a share of the speed: real receivers read 0.1 to 0.6 % low. [logs] */
  biasPerMps: 0.001,
  /** The learnt variance counts this many times, since a velocity that errs is usually no news beside the positions. */
  biasFactor: 3,
  /** Positions that keep moving this much against the velocity prove it wrong. [logs] */
  wrongVelocityMps: 0.6,
  /** The drift of a receiver's own dead reckoning, as a share of the way. [physics] */
  reckoningDrift: 0.02,
  /** Below this many sigmas, a velocity's direction is noise. [physics] */
  courseSigmas: 3,
  /** A change that shows sensors behind it: more than rounding and its own filter's settling. [logs] */
  reckoningMarginMps: 0.3,
  reckoningMarginRad: 0.015,
  /** The closures of a sound velocity are correlated by about this much, by chance. [fitted] */
  chanceCorrelation: 0.05,
};

export const RADIO = {
  /** 3.5 sigmas. A tighter gate would refuse just those links that could correct us. [fitted] */
  gate: 12.25,
  /** The curve turns about this distance when its exponent is learnt: the middle of where links are of use. */
  pivotM: 70,
  /** The antennas' heights and places on the cars keep the path at least this long. [physics] */
  nearM: 1.5,
  /** The power that `referencePowerDbm` stands for, where a sender states its own. [physics] */
  usualTxPowerDbm: 23,
  /** The errors of the exponent, of our antenna's roundness and of our time stamps, and how long they last. [logs] */
  exponent: 0.15,
  frontGainDb: 1.5,
  delayS: 0.04,
  changeTimeS: 600,
  /** Rain, tunnels and cables change the level of all links alike. [fitted] */
  levelDb2PerS: 0.02,
  /** A sender's level changes this slowly. [logs] */
  gainTimeS: 10_000,
  /** The receiver's floor is its weakest recent frame, within what 802.11p radios can do. [physics] */
  floorDbm: [-105, -85],
  floorRiseDbPerS: 0.02,
  /** Near the floor only the lucky frames are heard. A link must be expected this many sigmas above it. [physics] */
  floorSigmas: 1.5,
  /** No frame has more say than this many sigmas, in any test. */
  outlierSigmas: 3,
  /** An antenna on a mast aims at the horizon, and real ones lose 15 dB or more this near. [logs] */
  underMastM: 40,
  /** A roadside unit moves us once our variance is this many times its link's. [logs] */
  roadsideDoubt: 3,
  /** A sender that is less sure of its position is no anchor. [fitted] */
  maxSenderM: 25,
  /** The share of a plain sender's stated variance that is new in each CAM. [logs] */
  whiteShare: 0.01,
  /** The linearisation's error is the same from frame to frame, so it counts for as many frames as it lasts. */
  residualFrames: 3,
  /** A guessed accuracy is usually far too poor, so the ranges move such a fix by only this share. [logs] */
  guessedFixShare: 0.05,
  /** Where a power says only "near": the sigma for each metre that it suggests, and the least. [physics] */
  proximityPerM: 1.3,
  proximityM: 15,
  /** A step in all links' level, in sigmas of the senders' mean. No two senders reach it alone. [fitted] */
  levelStepSigmas: 4,
  /** The scatter is learnt over this many frames: some twenty seconds of ordinary traffic. [fitted] */
  scatterMemory: 1000,
  /** How far its variances may go from the configured ones. [logs] */
  minScatterScale: 0.6,
  maxScatterScale: 6,
};

/** Stopping or turning off during an outage, which only the ranges can show. [fitted] */
export const DEPARTURE = {
  memoryS: 4,
  /** The score's mean is 1 if the model is right. At this, we act on it. */
  threshold: 7,
  /** Before that the ellipse allows for it. At this evidence the odds are even; each unit adds so much to their log. */
  evenEvidence: 8,
  logOddsPerEvidence: 0.7,
  /** It may have gone on for these shares of the outage so far. Exits leave from the road's edge, not its middle. */
  shares: { along: 0.18, fromEdge: 0.9, fromMiddle: 0.1 },
  maxUnseenS: 14,
  /** By then we have been this far off the predicted velocity, at motorway speed, for this long. */
  velocityMps: 7,
  unseenS: 3.5,
  /** The others are then no guide for this long. If it was a false alarm, we are still among them. */
  letGoS: 15,
  /** A link nearer than some 30 m has no more weight than one there, so that no single link decides. [fitted] */
  maxWeightPerM: 0.04,
};

export const TRAILS = {
  /** Trails this near are on our road: three lanes and both errors; for oncoming cars, a central reserve too. */
  ownSideM: 14,
  otherSideM: 25,
  /** A trail at a greater angle to us is on another road. [physics] */
  maxAngleRad: 0.35,
  /** Slower than this, neither we nor the others show a direction. [physics] */
  minSpeedMps: 2,
  /** The spread across the road that one trail's lane changes cause, and that any number of trails leave. [fitted] */
  noiseM2PerS: 0.3,
  leastNoiseM2PerS: 0.02,
  /** How long trails that part from each other stay apart. [fitted] */
  partingS: 2,
  /** A trail's line: its white error, how far apart its samples are, and how long its own lane and error last. */
  lineM: 0.6,
  lineIntervalS: 0.5,
  lineTimeS: 60,
  /** The share of its error that a radian of bend replaces, since "across the road" then points elsewhere. [physics] */
  lineLossPerRad: 0.3,
  /** We leave the trails if we cross them faster than any lane change, or at a third of that outside them all. */
  maxCrossingMps: 3.5,
  outsideM: 8,
  /** For this long after that we do not follow them, and for this long we expect a ramp. [physics] */
  leftS: 8,
  rampS: 30,
  /** A sender that is less sure of its speed or heading is no guide. [fitted] */
  maxSpeedMps: 0.6,
  maxHeadingRad: 0.035,
  /** A sender has been wrong for about this long by the time that its CAMs show it. [fitted] */
  unnoticedS: 4,
  /** Long enough to carry a lone car through a tunnel after the last one. [physics] */
  keepMs: 120_000,
};

export const TRAFFIC = {
  /** The first guess at how far we follow each hint, and the mean square change of speed that it is worth. [fitted] */
  firstWeights: [0.72, 0.25, 0.02],
  firstWorthM2PerS2: 0.1,
  memoryS: 120,
  /** A car this far away counts half, and so does a leader this far ahead. [fitted] */
  halfDistanceM: 200,
  halfHeadwayS: 6,
  maxHeadwayS: 15,
  headwayMemoryS: 3,
  /** A car counts fully while its velocity is this near ours, plus this share of our speed; not from twice that. */
  nearMps: 2,
  nearShare: 0.15,
  /** Harder than this, a car is doing something of its own. [physics] */
  maxAccelerationMps2: 4,
  /** One car alone is part traffic and part itself: the weight of no change at all. [fitted] */
  shrinkage: 0.5,
  /** A sender's change of speed is taken in over this time, which smooths the steps between its CAMs. [fitted] */
  smoothingS: 0.25,
  /** A leader whose trail we have not met for this far has gone another way. [physics] */
  maxApartM: 30,
  /** Slower than this a car stands, and this near it is in our queue. [physics] */
  standingMps: 0.4,
  queueM: 50,
  /** From this weight of other cars on, only what they leave unexplained is noise. [fitted] */
  ampleWeight: 0.8,
};

/** A position from the radio alone. */
export const SEARCH = {
  /** It is looked for while we are less sure than this. [fitted] */
  beyondM: 60,
  /** How far our speed may be from that of the senders whom it finds us among. [physics] */
  speedMps: 4,
  /** Samples this far apart have their own shadowing. A few show whether we keep up with a sender. [logs] */
  intervalMs: 900,
  samples: 3,
  /** The road's width, and how far it may bend away from a sender's way for each metre along it. [physics] */
  roadM: 8,
  bendPerM: 0.1,
  /** The odds that we stand, against driving with a given sender. [fitted] */
  standingOdds: 0.2,
};

/** Finding a sender that is not where it says. */
export const SHIFT_TEST = {
  /** A ring's place is only near the true one, so no place may predict a sharp peak. [fitted] */
  nearM: 8,
  /** Samples this far apart have shadowing of their own. [logs] */
  intervalMs: 1500,
  /** In samples. [fitted] */
  memory: 100,
  minSamples: 10,
  /** The log of the likelihood ratio that condemns a sender, and the one that clears it again. [fitted] */
  condemn: 11,
  clear: 4,
};
