# Prints, as JSON, what canmatrix reads from seeded random frames of each message in a DBC file.
import contextlib, io, json, logging, random, sys, warnings

warnings.simplefilter("ignore")
logging.disable(logging.CRITICAL)
import canmatrix.formats

random.seed(1)


def select(message, signal, data):
    """Sets the multiplexors so that the frame holds the signal, which random bytes hardly ever do."""
    if signal.mux_val is None:
        return data
    above = message.signal_by_name(signal.muxer_for_signal) if signal.muxer_for_signal else message.get_multiplexer
    mask = message.signals_to_bytes({above.name: 2**above.size - 1})
    value = message.signals_to_bytes({above.name: signal.mux_val})
    return select(message, above, bytes(d & ~m | v for d, m, v in zip(data, mask, value)))


def cases(path):
    with contextlib.redirect_stdout(io.StringIO()):
        messages = canmatrix.formats.loadp_flat(path).frames
    for message in messages:
        # It cannot decode a message with a signal that lies beyond the message's length.
        message.signals = [s for s in message.signals if s.start_bit + s.size <= 8 * message.size]
        selected = {(s.muxer_for_signal, s.mux_val): s for s in message.signals}
        for signal in list(selected.values()) * (1 if len(selected) > 9 else 5):
            data = select(message, signal, random.randbytes(message.size))
            values = {name: float(value.phys_value) for name, value in message.decode(data).items()}
            frame = {"name": message.name, "id": message.arbitration_id.id}
            yield {**frame, "hex": data.hex(), "values": {name: v for name, v in values.items() if v == v}}


print(json.dumps([list(cases(path)) for path in sys.argv[1:]]))
