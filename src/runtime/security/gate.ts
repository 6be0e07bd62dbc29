// Stands between the radio and the neighbour table, and lets through the CAMs that the policy allows.
// Signed ones wait for the end of their step, are checked within its budget, and then go on in order of arrival.
import type { CapturedFrame } from '../../../drivers/driver.ts';
import type { TrustFile } from '../../../drivers/trust.ts';
import { distanceM } from '../../security/regions.ts';
import type { SecuritySettings } from '../../security/settings.ts';
import type { Signer } from '../../security/signature.ts';
import { placeOf, signedDataOf, signerIdOf, Verifier } from '../../security/verifier.ts';
import type { CamFrame } from '../../wire/frame.ts';
import type { Location } from '../../wire/ieee1609/region.ts';
import type { SignedData } from '../../wire/ieee1609/signed-data.ts';
import { itsTimeMs } from '../../wire/its-time.ts';
import type { Notice } from '../report.ts';
import { NewsDesk, NO_NEWS, type PeerNews } from './news.ts';
import { ageFault, distanceFault } from './plausibility.ts';
import type { JudgedFrame, Proof } from './proof.ts';
import { type Candidate, Schedule } from './schedule.ts';
import { type Sender, Senders, succeeds } from './senders.ts';
import { TrustNotices } from './trust-notices.ts';

/** Caching a ticket is cheap, but a flood must not turn the cache over faster than tickets are sent again. */
const NEW_TICKETS_PER_CHECK = 0.5;
/** Of the budget, for the authorities that neighbours supply. */
const AUTHORITIES_SHARE = 0.1;

/** The unit around the gate. Times of arrival are on the driver's clock. */
export interface GateHost {
  use(frame: JudgedFrame, arrivalMs: number): void;
  drop(reason: string): void;
  /** Null unless our own receiver gave the time. */
  toUtcMs(arrivalMs: number): number | null;
  /** Of the latest CAM that was used under this id, if the station is still a neighbour. */
  proofOf(stationId: number): Proof | undefined;
  /** Takes back what that neighbour said. */
  forget(stationId: number): void;
  notify(notice: Notice): void;
}

export class SecurityGate {
  /** Of the CAMs that were let through. Empty until a signature has been right. */
  readonly counts: { camsSigned?: number; camsTrusted?: number } = {};
  readonly #settings: SecuritySettings;
  readonly #host: GateHost;
  readonly #isStrict: boolean;
  readonly #verifier: Verifier;
  readonly #schedule: Schedule;
  readonly #notices: TrustNotices;
  readonly #senders = new Senders();
  #candidates: Candidate[] = [];
  #news: NewsDesk | null = null;
  #own: Location | null = null;

  constructor(settings: SecuritySettings, host: GateHost) {
    this.#settings = settings;
    this.#host = host;
    this.#isStrict = settings.policy !== 'any';
    this.#verifier = new Verifier(settings.countries);
    this.#schedule = new Schedule(settings.checksPerStep);
    this.#notices = new TrustNotices(settings, host.notify);
  }

  trust(files: readonly TrustFile[]): void {
    this.#verifier.trust(files);
    this.#notices.loaded(this.#verifier.store);
  }

  /** Where we are, for the steps that follow. */
  moveTo(own: Location | null): void {
    this.#own = own;
  }

  hear(frame: CamFrame, captured: CapturedFrame): void {
    const { arrivalMs } = captured;
    if (!frame.secured) {
      this.#passUnproven(frame, arrivalMs, 'unsigned');
      return;
    }
    const data = signedDataOf(frame, captured);
    if (data === 'signature-malformed') this.#host.drop(data);
    else if (typeof data !== 'string') this.#hold(frame, data, arrivalMs);
    else {
      const proof: Proof = { signature: 'unknown-signer', reason: data, ticket: null, unchecked: null };
      this.#passUnproven({ ...frame, proof }, arrivalMs, data);
    }
  }

  /** Call in every step, after its frames. */
  release(atMs: number): PeerNews {
    const utcMs = this.#host.toUtcMs(atMs);
    if (utcMs !== null) this.#notices.stepped(this.#verifier.store, itsTimeMs(utcMs));
    const [candidates, news] = [this.#candidates, this.#news];
    if (news) {
      this.#check(candidates, news, atMs);
      for (const candidate of candidates) {
        if (candidate.outcome === 'unchecked') this.#passUnchecked(candidate);
        else if (candidate.outcome === 'sound' && candidate.ticket) this.#passSound(candidate, candidate.ticket);
      }
      this.#candidates = [];
      this.#news = null;
    }
    this.#senders.expire(atMs);
    return news ?? NO_NEWS;
  }

  /** What can be refused without a check costs none. */
  #hold(frame: CamFrame, data: SignedData, arrivalMs: number): void {
    this.#news ??= new NewsDesk();
    const ticketId = signerIdOf(data);
    const sender = this.#senders.ofTicket(ticketId);
    const refusal = isRepeat(data, sender)
      ? 'cam-repeated'
      : this.#isStrict && this.#implausibility(frame, data, arrivalMs);
    if (refusal) {
      this.#host.drop(refusal);
      return;
    }
    this.#news.noteHeader(data.header);
    const ticket = sender?.ticket.id === ticketId ? sender.ticket : this.#verifier.knownTicket(ticketId);
    const distanceM = this.#distanceM(sender?.latest ?? frame);
    this.#candidates.push({ frame, arrivalMs, data, ticketId, ticket, sender, distanceM, outcome: 'unchecked' });
  }

  #check(candidates: readonly Candidate[], news: NewsDesk, nowMs: number): void {
    const verifier = this.#verifier;
    const startWork = verifier.work;
    const spent = (): number => verifier.work - startWork;
    for (const { data } of candidates) {
      const authority = data.header.requestedCertificate;
      if (authority && spent() < AUTHORITIES_SHARE * this.#settings.checksPerStep) verifier.learn(authority);
    }
    const strangers = this.#schedule.rankStrangers(candidates, nowMs);
    this.#findTickets([...candidates.filter(({ sender }) => sender), ...strangers.familiar, ...strangers.others], news);
    const check = (candidate: Candidate, ticket: Signer): void => {
      const refusal = this.#examine(candidate, ticket);
      candidate.outcome = refusal ? 'refused' : 'sound';
      if (refusal) this.#host.drop(refusal);
      if (refusal) this.#schedule.noteFailure(ticket, nowMs);
    };
    this.#schedule.run(candidates, strangers, { spent, check });
  }

  /** Caches the tickets that came, so that digests of the same step find them too, and asks for what is missing. */
  #findTickets(ranked: readonly Candidate[], news: NewsDesk): void {
    const { tickets, store } = this.#verifier;
    let room = NEW_TICKETS_PER_CHECK * this.#settings.checksPerStep;
    for (const { ticket, ticketId, data } of ranked) {
      if (ticket) continue;
      news.newStation = true;
      if (typeof data.signer !== 'string' && !tickets.get(ticketId) && room-- > 0) tickets.add(data.signer);
    }
    for (const candidate of ranked) {
      candidate.ticket ??= tickets.get(candidate.ticketId);
      const issuerId = candidate.ticket?.certificate.issuer.id;
      if (issuerId && store.authorities > 0 && !store.chainOf(issuerId)) news.noteUnknown(issuerId);
      if (isSignerUnknown(candidate)) news.noteUnknown(candidate.ticketId);
    }
  }

  /** All the arithmetic for one CAM. Returns the reason to refuse it. */
  #examine({ frame, data }: Candidate, ticket: Signer): string | null {
    const verifier = this.#verifier;
    // A ticket that can only be refused is not worth the import of its key.
    const fault = this.#settings.policy === 'trusted' ? verifier.chainFault(ticket, data, frame.cam) : null;
    if (fault) return fault;
    this.#audit(frame.cam.stationId, ticket);
    if (!verifier.isSound(ticket, data)) return 'signature-invalid';
    verifier.examineChain(ticket);
    return null;
  }

  /** A neighbour that rests on an unchecked CAM falls by that CAM's signature alone, never by another's forgery. */
  #audit(stationId: number, ticket: Signer): void {
    const proof = this.#host.proofOf(stationId);
    if (!proof?.unchecked || proof.ticket !== ticket.id) return;
    const isSound = this.#verifier.isSound(ticket, proof.unchecked);
    proof.unchecked = null;
    if (isSound) return;
    this.#host.forget(stationId);
    this.#host.drop('neighbour-forged');
  }

  #passSound({ frame, arrivalMs, data }: Candidate, ticket: Signer): void {
    const sender = this.#senders.ofTicket(ticket.id) ?? this.#senders.add(ticket, frame, arrivalMs);
    if (isRepeat(data, sender)) {
      this.#host.drop('cam-repeated');
      return;
    }
    const reason = this.#verifier.chainFault(ticket, data, frame.cam) ?? this.#implausibility(frame, data, arrivalMs);
    const proof: Proof = { signature: reason ? 'untrusted' : 'trusted', reason, ticket: ticket.id, unchecked: null };
    sender.trusted = !reason;
    sender.latest = frame;
    sender.heardMs = arrivalMs;
    sender.generationTimeUs = data.header.generationTimeUs;
    if (!this.#seat(sender, proof)) {
      this.#host.drop('station-id-taken');
      return;
    }
    this.counts.camsSigned = (this.counts.camsSigned ?? 0) + 1;
    this.counts.camsTrusted = (this.counts.camsTrusted ?? 0) + Number(sender.trusted);
    const { stationId } = sender;
    const cam = frame.cam.stationId === stationId ? frame.cam : { ...frame.cam, stationId };
    this.#host.use({ ...frame, cam, proof }, arrivalMs);
  }

  /** Whoever loses a station id leaves nothing behind that could be held against the winner. */
  #seat(sender: Sender, proof: Proof): boolean {
    const holder = this.#senders.holderOf(sender.stationId);
    if (holder === sender) return true;
    const earlier = this.#host.proofOf(sender.stationId);
    // Anyone can make a ticket, so only a trusted one displaces a neighbour that does not sign.
    if ((earlier?.signature === 'none' && !sender.trusted) || !this.#senders.seat(sender)) return false;
    const isSameStation = holder ? succeeds(sender, holder) : earlier?.ticket === proof.ticket;
    if (earlier && !isSameStation) this.#host.forget(sender.stationId);
    return true;
  }

  #passUnchecked(candidate: Candidate): void {
    const { frame, arrivalMs, data, ticket, ticketId } = candidate;
    const signature = isSignerUnknown(candidate) ? 'unknown-signer' : 'unchecked';
    const refusal = signature === 'unchecked' ? 'signature-unchecked' : signature;
    // A ticket that has been checked, for better or worse, speaks through checked CAMs only.
    if (this.#isStrict || this.#senders.ofTicket(ticketId) || (ticket && this.#schedule.hasFailed(ticket))) {
      this.#host.drop(refusal);
    } else if (this.#host.proofOf(frame.cam.stationId)?.signature === 'none') {
      this.#host.drop('station-id-taken');
    } else {
      const proof: Proof = { signature, reason: null, ticket: ticketId, unchecked: data };
      this.#passUnproven({ ...frame, proof }, arrivalMs, refusal);
    }
  }

  #passUnproven(frame: JudgedFrame, arrivalMs: number, strictRefusal: string): void {
    if (this.#isStrict) this.#host.drop(strictRefusal);
    else if (!this.#senders.isEmpty && this.#senders.holderOf(frame.cam.stationId)) this.#host.drop('station-id-taken');
    else this.#host.use(frame, arrivalMs);
  }

  #implausibility(frame: CamFrame, data: SignedData, arrivalMs: number): Proof['reason'] {
    const fault = this.#settings.checkAge ? ageFault(data, this.#host.toUtcMs(arrivalMs)) : null;
    return fault ?? distanceFault(this.#distanceM(frame));
  }

  /** Zero if either position is unknown. */
  #distanceM({ cam }: CamFrame): number {
    const place = placeOf(cam);
    return place && this.#own ? distanceM(this.#own, place) : 0;
  }
}

/** A signature's bytes can be changed by anyone, so a message is known by its time, which must rise. */
function isRepeat({ header }: SignedData, sender: Sender | undefined): boolean {
  return sender !== undefined && header.generationTimeUs <= sender.generationTimeUs;
}

function isSignerUnknown({ ticket, data }: Candidate): boolean {
  return !ticket && typeof data.signer === 'string';
}
