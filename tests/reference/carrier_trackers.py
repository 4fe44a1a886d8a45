# SPDX-License-Identifier: GPL-3.0-or-later
"""Trackers of one carrier's gain. Each returns its predictions, and is trained on `sent`."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import j0


def filter_step(state, covariance, row, value, noise, gamma, bounded):
    """H-infinity, which bounds the error of ``bounded @ state``; Kalman for infinite `gamma`."""
    observed = np.outer(row.conj(), row) / noise - np.outer(bounded.conj(), bounded) / gamma**2
    updated = covariance @ np.linalg.inv(np.eye(len(state)) + observed @ covariance)
    gain = updated @ row.conj() / noise
    return state + gain * (value - row @ state), updated, gain


def ar_tracker(y, sent, noise, order, source, doppler, gamma=np.inf, forgetting=0.95):
    """`source` of the AR parameters is cross, serial or yw. It returns them too."""
    first = np.eye(order)[0]
    h, p, driving = np.zeros(order, complex), np.eye(order), 1.0
    theta, p_theta, noisy = np.zeros(order, complex), np.eye(order), np.zeros(order, complex)
    if source == "yw":
        lags = j0(2 * np.pi * doppler * np.arange(order + 1))
        lags[0] += 1e-6
        p = toeplitz(lags[:-1])
        theta = np.linalg.solve(p, lags[1:])
        driving = lags[0] - theta @ lags[1:]
    predictions = []
    for received, d in zip(y, sent, strict=True):
        phi = np.eye(order, k=-1, dtype=complex)
        phi[0] = theta
        past, carried = h, phi @ p @ phi.conj().T
        predictions.append((phi @ h)[0])
        alpha = received - d * predictions[-1]
        before = carried + driving * np.outer(first, first)
        c = abs(d) ** 2 * before[0, 0].real + noise
        h, p, k = filter_step(phi @ h, before, d * first, received, noise, gamma, first)
        if source == "yw":
            continue
        if source == "cross":
            row, value, variance = past, h[0], abs(k[0]) ** 2 * c
        else:
            row, value, variance = noisy, received / d, c / abs(d) ** 2
            noisy = np.r_[value, noisy[:-1]]
        level = max(gamma, np.sqrt(2 * variance))
        theta, p_theta, _ = filter_step(theta, p_theta, row, value, variance, level, row)
        sample = (p[0, 0] - carried[0, 0]).real + abs(k[0] * alpha) ** 2
        driving = max(forgetting * driving + (1 - forgetting) * sample, 1e-8)
    return np.array(predictions), theta


def lms(y, sent, step_size):
    h = [0]
    for received, d in zip(y, sent, strict=True):
        h.append(h[-1] + step_size * (received - h[-1] * d) * np.conj(d))
    return np.array(h[:-1])


def rls(y, sent, forgetting):
    h, p = [0], 1e9
    for received, d in zip(y, sent, strict=True):
        gain = p * np.conj(d) / (forgetting + p * abs(d) ** 2)
        h.append(h[-1] + gain * (received - h[-1] * d))
        p = (1 - (gain * d).real) * p / forgetting
    return np.array(h[:-1])
