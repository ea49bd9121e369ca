"""The link layer: the rules that maps, the network and the planner share. Each exists once, here.

| Rule | Where |
| --- | --- |
| The channel through a tag | `channel.propagation.TracedPoints`, `channel.cascade.CascadedPaths` |
| Association | `association.best_pair` |
| Reliability | `reliability.Trials`, over `uncertainty.Draws` |
| Interference | `interference` |
| Subcarriers and TDMA slots | `allocation.frequency_plan.plan_frequencies` |
| Frame errors under interference | `error_curves`, `link_tables` |
| Frames during which something moves | `motion` |

The sensitivity test is `TagHardware.is_excited`, since the schemes below this layer need it too.
"""
