# A made-up Interim Reliability Reserve tender, for one region.
# Try: ncess tender interim-reserve.yaml
form: interim-reserve         # no gates and no scores: the lowest cost per MW ranks first
sought_mw: 120                # the invitation sets no maximum, so without this all are taken
submissions:
  - name: Ironbark Smelter    # every question of section A.2, one by one
    mw: 90
    cost: $2,700,000
    hours: 2                  # settles the question duration
    eligibility:
      reserve_type: pass
      region: pass
      own_nmis: n/a
      leaves_short_notice_rert: pass
      out_of_market: pass
      registration: pass
      no_dispatch_offers: pass
      no_market_obligation: pass
      not_wholesale_demand_response: pass
      one_year_offer: n/a     # it is itself for one year
      others: pass            # the optional questions, from section B and the schedules

  - name: Mallee Irrigators   # under 10 MW: flagged, and still ranked
    mw: 7.5
    cost: $180,000
    eligibility: pass

  - name: Blackwood Standby   # dearest, and more than is left
    mw: 40
    cost: $1,800,000
    eligibility: pass

  - name: Stringybark Paper   # ineligible: three years, with no one-year offer beside it
    mw: 25
    cost: $1,650,000
    eligibility: {one_year_offer: fail, others: pass}
