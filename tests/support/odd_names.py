"""A small simulated GNSS network whose names would be markup, a formula or an escape, were they not text."""

from support.textbook import simulate

NAMES = ("BM[/old]", "<img src=x>", "=1+1", "수준점7")


def write_odd_network(folder):
    network = simulate(8, seed=2)
    network.values[12] += 0.08
    network.write(folder / "day.csv")
    network.write_control(folder / "control.csv", {7: network.truth[7]})
    text = (folder / "day.csv").read_text()
    for number, name in enumerate([*NAMES, "A\x1b[2JB"]):
        text = text.replace(f"S{number},", f"{name},")
    (folder / "day.csv").write_text(text, encoding="utf-8")
    return network
