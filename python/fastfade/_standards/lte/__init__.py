# SPDX-License-Identifier: GPL-3.0-or-later
"""The LTE downlink. Section numbers are those of 3GPP TS 36.211, 36.212 and 36.213."""
