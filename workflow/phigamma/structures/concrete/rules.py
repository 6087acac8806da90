"""The Korean concrete codes, as the few questions that sizing a member asks of a code."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from phigamma.analysis import concrete_flexure as flexure
from phigamma.analysis.concrete_column import Column
from phigamma.codes import kci, kds
from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class _Kci:
    """The factors, the materials, and the nominal shear strengths that held until KCI 2007."""

    factors: Mapping[str, Array]
    fck: Array
    fy: Array

    def stirrup_limit(self) -> Array:
        """The most that stirrups may add, over b d."""
        return kci.stirrup_shear_limit(self.fck)

    def punching_stress(self, depth: Array, perimeter: Array, moment: Array) -> Array:
        """The nominal two-way strength of a plate whose bars are sized for this design moment on a unit width."""
        return kci.punching_shear_stress(self.fck)


@dataclass(frozen=True)
class WorkingStress(_Kci):
    """Service loads against allowable stresses, which the factors give as shares of the nominal strengths.

    With `scaled`, a column's allowable diagram is its nominal one shrunk in proportion, as Cho (1986) proposes.
    """

    scaled: bool = False

    def load(self, live: Array, wind: Array) -> Array:
        """The design load over the dead load."""
        return np.maximum(1 + live, self.factors["wind"] * (1 + live + wind))

    def moment_limit(self) -> Array:
        """The design moment over b d^2 that sets the depth: that of the balanced section."""
        modular, steel = kci.modular_ratio(self.fck), self.factors["bending_steel"] * self.fy
        balanced = flexure.balanced_ratio(modular, self.factors["bending_concrete"] * self.fck, steel)
        return flexure.elastic_moment(np.minimum(balanced, kci.maximum_steel_ratio(self.fck, self.fy)), modular, steel)

    def steel_ratio(self, moment: Array) -> Array:
        """The steel that this moment needs at the allowable stress."""
        return flexure.elastic_ratio(moment, kci.modular_ratio(self.fck), self.factors["bending_steel"] * self.fy)

    def concrete_shear(self, *, plate: bool) -> Array:
        """The factor on the shear that the concrete of a plate or a beam carries."""
        return self.factors["plate_shear" if plate else "beam_shear"]

    def stirrup_shear(self) -> Array:
        """The factor on the stirrups' yield stress."""
        return self.factors["shear_steel"]

    def column_load(self, column: Column, eccentricity: Values) -> Array:
        """The design load over h^2."""
        fck, fy, ratio, spiral = column.fck, column.fy, column.steel_ratio, column.circular
        axial = kci.allowable_axial_stress(
            self.factors["column_concrete"] * fck, self.factors["column_steel"] * fy, ratio
        )
        axial = axial * np.where(spiral, 1.0, self.factors["tied"])
        if self.scaled:
            return column.strength_at(eccentricity).force * axial / kci.squash_stress(fck, fy, ratio)
        # Creep doubles the share of the bars.
        modulus = column.section_modulus(2 * kci.modular_ratio(fck))
        eccentric = kci.allowable_eccentric_stress(
            eccentricity,
            kci.interaction_axial_stress(fck, fy, ratio),
            self.factors["bending_concrete"] * fck * modulus / column.area,
            kci.balanced_eccentricity(fck, fy, ratio, column.core, spiral),
            kci.allowable_pure_moment(fy, ratio, column.core, spiral),
        )
        return np.minimum(axial, eccentric) * column.area


@dataclass(frozen=True)
class StrengthDesign(_Kci):
    """Factored loads against the reduced nominal strengths of KCI 2007."""

    def load(self, live: Array, wind: Array) -> Array:
        """The governing factored load, for a dead load of one."""
        factors = self.factors
        variable = np.maximum(factors["gamma_L"] * live, factors["gamma_LW"] * live + factors["gamma_W"] * wind)
        return np.maximum(factors["gamma_D_alone"], factors["gamma_D"] + variable)

    def moment_limit(self) -> Array:
        """That of half the greatest steel ratio, the usual choice, which is tension-controlled."""
        ratio = kci.maximum_steel_ratio(self.fck, self.fy) / 2
        return self.factors["phi_bending"] * flexure.plastic_moment(ratio, self.fck, self.fy)

    def steel_ratio(self, moment: Array) -> Array:
        """The steel whose reduced strength is this moment."""
        return flexure.plastic_ratio(moment / self.factors["phi_bending"], self.fck, self.fy)

    def concrete_shear(self, *, plate: bool) -> Array:
        """The strength reduction factor for shear, which plates and beams share."""
        return self.factors["phi_shear"]

    def stirrup_shear(self) -> Array:
        """The strength reduction factor for shear."""
        return self.factors["phi_shear"]

    def column_load(self, column: Column, eccentricity: Values) -> Array:
        """The reduced strength of a column at this eccentricity."""
        force, _, strain = self._with_stress_block(column).strength_at(eccentricity)
        phi = np.where(column.circular, self.factors["phi_spiral"], self.factors["phi_tied"])
        squash = kci.squash_stress(column.fck, column.fy, column.steel_ratio) * column.area
        reduced = kci.strength_reduction(strain, column.fy, phi, self.factors["phi_bending"]) * force
        return np.minimum(reduced, phi * kci.axial_cap(column.circular) * squash)

    def _with_stress_block(self, column: Column) -> Column:
        return column


@dataclass(frozen=True)
class KdsDesign(StrengthDesign):
    """Strength design with the stress block, the stirrup limit and the punching strength of KDS 14 20 (2022)."""

    @property
    def _block_strength(self) -> Array:
        return kds.block_intensity(self.fck) * self.fck

    def moment_limit(self) -> Array:
        """That of half the greatest steel ratio, which is tension-controlled."""
        ratio = kds.maximum_steel_ratio(self.fck, self.fy) / 2
        return self.factors["phi_bending"] * flexure.plastic_moment(ratio, self._block_strength, self.fy)

    def steel_ratio(self, moment: Array) -> Array:
        """The steel whose reduced strength is this moment."""
        return flexure.plastic_ratio(moment / self.factors["phi_bending"], self._block_strength, self.fy)

    def stirrup_limit(self) -> Array:
        """The most that stirrups may add, over b d."""
        return kds.stirrup_shear_limit(self.fck)

    def punching_stress(self, depth: Array, perimeter: Array, moment: Array) -> Array:
        """The nominal two-way strength, with the bars that the moment needs, up to those of `moment_limit`."""
        ratio = self.steel_ratio(np.minimum(moment / depth**2, self.moment_limit()))
        return kds.punching_shear_stress(self.fck, ratio, depth, perimeter)

    def _with_stress_block(self, column: Column) -> Column:
        strain, depth = kds.crushing_strain(self.fck), kds.block_depth(self.fck)
        return replace(column, fck=self._block_strength, crushing_strain=strain, block_depth=depth)


Rules = WorkingStress | StrengthDesign
