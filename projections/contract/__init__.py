"""Turn a contract's events into the answers that its managers need. This is the map.

AEMO, the market operator, pays a provider to keep a number of MW available, the MSQ (Maximum
Service Quantity), and to deliver them when it sends an activation notice. The provider lodges a
Security (a guarantee that it may forfeit), and has to meet Conditions Precedent, such as a
demonstration, before the service starts.

A projection is a result that is worked out from the stored events. Each arrow below leads from an
input to a projection that uses it. In the table, "..." stands for several types of event.

    events               projections

    conditions --------> term ------------+------------------------> security (forfeiture)
                                          |                             ^
    activations, meter -> delivery -------+-> availability -> payments  |
    outages, tests -----------------------+         |                   |
                                                    v                   |
    breaches, insolvency ---------------------> termination             |
                                                    ^                   |
    reductions ----------> msq ---------------------+-------------------+

    Question                    Module        Chief events read         Builds on
    --------------------------  ------------  ------------------------  -----------------------
    When does the service run?  term          ConditionPrecedent...,    -
                                              DatesVaried,
                                              TerminationNoticeIssued
    How many MW are owed?       msq           MSQReduced, MSQIncreased, -
                                              MSQVaried
    What did an activation      delivery      ActivationNoticeIssued,   the MSQ
    deliver?                                  imports of meter data
    Which intervals were        availability  UnavailabilityNotified,   term, delivery
    unavailable, and why?                     CommunicationLost,
                                              ServiceTestFailed
    How much of the Security    security      MSQReduced, Security...   term (its conditions)
    is forfeited?
    May AEMO terminate?         termination   BreachNotified,           term, availability
                                              RightWaived, MSQReduced
    What is earned and owed?    payments      InvoiceIssued,            availability, delivery,
                                              PaymentMade               the MSQ
    What do the books say for   accounts      PeriodClosed              payments, now and as
    each month?                                                         known at each close
    What is due, and when?      deadlines     requests and answers      term, security,
                                                                        termination, payments

`replay.Replay` wires these together in that order, and is all that a report needs. Three more
packages look over the results:

- `doubts` finds unproven inputs, such as estimated readings, and the payments that may yet change.
- `findings` flags what happened but shouldn't have, such as a deadline that was met late.
- `analyses` asks further questions of a replay, or of several: whether each of AEMO's decisions
  was justified, what may happen next, and what it would cost to interpret a clause another way.

Numbers in brackets, such as [3.7], are clauses of the contract. docs/rules.md states the rules.
"""
