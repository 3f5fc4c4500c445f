# A made-up Minimum Demand tender. Try: ncess tender minimum-demand.yaml
form: minimum-demand
sought_mw: 114                # optional: this is the instrument's maximum
submissions:
  - name: Jarrah Battery
    mw: 70
    cost: $7,700,000          # the estimated total
    eligibility: pass         # passes every question
    gates: pass

  - name: Karri Cold Stores   # every question, one by one
    mw: 9
    cost: $810,000
    eligibility:
      equipment: pass                 # 3.1.1(a)
      duration: pass                  # 3.1.1(b)
      control: pass                   # 3.1.2
      node_visibility: n/a            # 3.1.3
      location: pass                  # 3.2.1
      not_east_of_merredin: pass      # 3.2.2
      no_capacity_credits: n/a        # 3.3.1(a)(i)
      credits_not_reduced: n/a        # 3.3.1(a)(ii)
      no_demand_side_programme: pass  # 3.3.1(b)(i)
      interval_meter: n/a             # 3.3.1(b)(ii)
      additional: pass                # 3.3.1(c)
      on_time: pass                   # 3.3.1(d)
      environmental_approvals: pass   # 3.3.1(e)
      no_conflict: pass               # 3.3.1(f)
      registration: n/a               # 3.4.1
      measurement: pass               # 3.5.1
    gates:                            # 7.1.1
      compliance: pass
      environmental_approvals: pass
      value_for_money: pass
      progression: pass
      provision: pass

  - name: Marri Pumping       # ranks second, but doesn't fit beside Jarrah
    mw: 50
    cost: $5,000,000
    eligibility: pass
    gates: pass

  - name: Salmon Gum Mill     # ineligible
    mw: 20
    cost: $1,500,000
    eligibility: {not_east_of_merredin: fail, others: pass}
    gates: pass

  - name: Tuart Hot Water     # one gate is still open, so it isn't ranked
    mw: 6
    cost: $720,000
    eligibility: pass
    gates: {progression: unanswered, others: pass}
