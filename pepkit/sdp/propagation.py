"""The part of a homogeneous problem's face that shows without a solver.

A row that is minus a sum of squares forces those squares to vanish, and that may turn further rows
into such sums. This is how a bound on the start spreads through a method's steps. Floats pick the
rows, so whatever is found on this face must still be tested against the whole problem.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flint import fmpq
from scipy import sparse

from pepkit.clock import Progress
from pepkit.kernel import linear
from pepkit.kernel.linear import Vector
from pepkit.sdp import settings
from pepkit.sdp.conic import Conic, Form
from pepkit.sdp.floats import Array, to_float
from pepkit.sdp.subspace import Subspace


class _Table:
    """The products of some forms, in floats."""

    def __init__(self, forms: list[Form], order: int) -> None:
        products = [product for form in forms for product in form.products]
        self.factors = np.zeros((2, len(products), order))
        for t, (_, *pair) in enumerate(products):
            for side, vector in enumerate(pair):
                self.factors[side, t, list(vector)] = list(map(to_float, vector.values()))
        weights = [to_float(weight) for weight, _, _ in products]
        owners = [i for i, form in enumerate(forms) for _ in form.products]
        self.sums = sparse.csr_array(
            (weights, (owners, range(len(owners)))), (len(forms), len(owners))
        )

    def on(self, probes: Array) -> Array:
        """Each form's matrix on the columns."""
        left, right = self.factors @ probes
        size = probes.shape[1]
        halves = self.sums @ (left[:, :, None] * right[:, None]).reshape(len(left), size**2)
        halves = halves.reshape(-1, size, size)
        return np.asarray(halves + halves.transpose(0, 2, 1))


def _without_values(conic: Conic) -> list[Form]:
    """The rows that have no free values, and the sums of two in which they cancel."""
    forms, seen = [], dict[str, Form]()
    for row in conic.rows:
        if not row.values:
            forms += [row] * bool(row.products)
        elif (other := seen.get(repr([(j, -x) for j, x in sorted(row.values.items())]))) is None:
            seen[repr(sorted(row.values.items()))] = row
        else:
            forms.append(Form(row.products + other.products))
    return forms


def evident_face(conic: Conic, progress: Progress) -> Subspace:
    """A subspace that holds the range of every solution."""
    forms, d = _without_values(conic), conic.order
    table, random = _Table(forms, d), np.random.default_rng(0)
    face = Subspace.of_coordinates(range(d), d)
    axes = np.eye(d)
    sizes = np.abs(table.on(random.normal(size=(d, settings.PROBES)))).max(axis=(1, 2), initial=0)
    while face.dimension and np.isfinite(sizes).all():
        progress("following the bounds through the steps")
        spectra = np.linalg.eigvalsh(
            table.on(axes @ random.normal(size=(axes.shape[1], settings.PROBES)))
        )
        negative = (spectra[:, 0] < -np.sqrt(settings.PROBE_NOISE) * sizes) & (
            spectra[:, -1] < settings.PROBE_NOISE * sizes
        )
        before = face.dimension
        for i in np.flatnonzero(negative):
            face = _narrowed(conic, face, forms[i], random)
        if face.dimension == before:
            break
        basis = np.zeros((d, face.dimension))
        for k, vector in enumerate(face.vectors):
            basis[list(vector), k] = list(map(to_float, vector.values()))
        axes = np.linalg.qr(basis)[0]
    return face


def _narrowed(conic: Conic, face: Subspace, form: Form, random: np.random.Generator) -> Subspace:
    """Without one of the form's squares, if exact probes agree that it has no positive part."""
    first = next(iter(form.products[0][1]))
    inside = [v for j, v in face.basis.items() if conic.block_of[j] == conic.block_of[first]]
    y, z = (
        linear.combine((fmpq(int(random.integers(1, 1000))), vector) for vector in inside)
        for _ in range(2)
    )
    image, zz = _image(form, y), linear.dot(_image(form, z), z)
    yy = linear.dot(image, y)
    if not (yy < 0 and yy * zz >= linear.dot(image, z) ** 2):
        return face
    # The image of a basis vector has far shorter numbers than that of a probe.
    normals = ((_image(form, vector), vector) for vector in reversed(inside))
    return face.without(next((n for n, vector in normals if linear.dot(n, vector)), image))


def _image(form: Form, z: Vector) -> Vector:
    """Twice the form's matrix, times z."""
    sides = [(w, *pair) for w, a, b in form.products for pair in ((a, b), (b, a))]
    return linear.combine((w * linear.dot(a, z), b) for w, a, b in sides)


def without_repeats(conic: Conic) -> Conic:
    """Rows that were different may be the same on a face, where some free values are equal too."""
    random = np.random.default_rng(0)
    E = np.zeros((len(conic.rows), conic.value_count))
    for i, row in enumerate(conic.rows):
        E[i, list(row.values)] = list(map(to_float, row.values.values()))
    plain = {E[i].tobytes(): i for i, row in enumerate(conic.rows) if not row.products}
    pinned = E[[i for i in plain.values() if (0.0 - E[i]).tobytes() in plain]]
    F = random.normal(size=conic.value_count)
    if pinned.size:
        F -= np.linalg.lstsq(pinned, pinned @ F)[0]
    quadratic = _Table(list(conic.rows), conic.order).on(random.normal(size=(conic.order, 1)))
    rows, seen = [], set[str]()
    for i, (row, value) in enumerate(zip(conic.rows, quadratic.ravel() + E @ F, strict=True)):
        repeated = (key := f"{value:.{settings.SAME_DIGITS}}") in seen
        rows.append(Form() if repeated and row.products and i not in conic.equalities else row)
        seen.add(key)
    return replace(conic, rows=tuple(rows))
