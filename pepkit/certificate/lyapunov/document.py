"""The released import path of `RateCertificate`."""

from pepkit.certificate.rate import RateCertificate

__all__ = ["RateCertificate"]
