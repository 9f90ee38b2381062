"""What a user would write in place of `lathewatch analyze`: the yardstick of its speed."""

import sys

import pandas as pd
from scipy import signal


def main(path: str) -> None:
    table = pd.read_csv(path)
    time_s = table.pop(table.columns[0]).to_numpy()
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    for name, column in table.items():
        hz, _, power = signal.spectrogram(
            column.to_numpy(), rate_hz, window="hann", nperseg=1024, noverlap=768
        )
        print(f"{name}: peak at {hz[power.mean(axis=1).argmax()]:.0f} Hz")


if __name__ == "__main__":
    main(sys.argv[1])
