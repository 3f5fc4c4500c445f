# A made-up Reliability tender. Try: ncess tender reliability-spec.yaml
form: reliability-spec        # 354 MW is sought, unless sought_mw says otherwise
submissions:
  - name: Banksia Storage     # every question, one by one
    mw: 250                   # counts as 200 for size
    cost: $150,000,000        # this form compares total costs
    supply_contingency_mw: 125        # 2.1.4: these two figures settle the questions
    load_contingency_mw: 125          # supply_contingency and load_contingency
    eligibility:
      equipment: pass                 # 3.1.1(a)
      duration: pass                  # 3.1.1(b)
      control: n/a                    # 3.1.2
      node_visibility: n/a            # 3.1.3
      location: pass                  # 3.2.1
      no_capacity_credits: n/a        # 3.3.1(a)(i)
      no_certified_capacity: n/a      # 3.3.1(a)(ii)
      credits_not_reduced: n/a        # 3.3.1(a)(iii)
      credits_expected: pass          # 3.3.1(b)
      no_demand_side_programme: n/a   # 3.3.1(c)(i)
      interval_meter: n/a             # 3.3.1(c)(ii)
      on_time: pass                   # 3.3.1(d)
      environmental_approvals: pass   # 3.3.1(e)
      no_conflict: pass               # 3.3.1(f)
      registration: pass              # 3.4.1
      certification: pass             # 3.4.3
      measurement: pass               # 3.5
    gates: {compliance: pass, environmental_approvals: pass, value_for_money: pass}
    scores: {progression: 80, participation: 90, location: 70}   # your own, out of 100

  - name: Grevillea Flex
    mw: 50
    cost: $30,000,000
    eligibility: pass
    gates: {environmental_approvals: n/a, others: pass}
    scores: {progression: 90, participation: 20, location: 85}

  - name: Hakea Turbine       # ineligible: one failure would lose more than 330 MW
    mw: 340
    cost: $190,000,000
    supply_contingency_mw: 340
    eligibility: pass
    gates: pass
    scores: {progression: 60, participation: 70, location: 60}

  - name: Wattle Storage      # eligible, but not ranked until its location is scored
    mw: 100
    cost: $64,000,000
    eligibility: pass
    gates: pass
    scores: {progression: 70, participation: 80}
