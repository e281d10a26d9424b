"""Builds the flows of one sender, with their wallets and teams."""

from collections.abc import Sequence

from pe_hosts.flows.flow import Flow
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec, TeamSpec
from pe_hosts.flows.wallet import Team, TeamWallet, Wallet


class Population:
    def __init__(
        self, specs: Sequence[FlowSpec], meters: Sequence[SendMeter], fiat: TeamSpec | None = None
    ) -> None:
        self.flows: list[Flow] = []
        self._teams: dict[int, Team] = {}
        self._team_meter: SendMeter | None = None
        for spec, meter in zip(specs, meters, strict=True):
            assert spec.logic
            for member in range(spec.count):
                wallet = Wallet(meter)
                if fiat and spec.session in (fiat.business, fiat.economy):
                    team = self._teams.setdefault(member, Team(fiat))
                    wallet = TeamWallet(meter, team, spends=spec.session == fiat.business)
                    self._team_meter = meter
                self.flows.append(spec.logic(spec, member, meter, wallet))

    def count_fiat(self) -> None:
        """Add up what the teams hold, for the ledger."""
        if self._team_meter is not None:
            teams = self._teams.values()
            self._team_meter.counts.set("fiat_held", sum(team.holdings() for team in teams))
            self._team_meter.counts.set("team_resets", sum(team.resets for team in teams))
