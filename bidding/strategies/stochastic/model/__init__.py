"""The portfolio model. `portfolio` joins the blocks, and each other file holds one of them.

The blocks' equations share these symbols. Any other is explained where it stands.

    t, dt[t]        a step, and its hours
    j               a reserve product. It is up (positive reserve), down (negative) or both (FCR)
    s, S            a scenario or its plan, and the number of scenarios

    e[t]            stored energy at the step's end       `storage.energy_mwh`
    c[t], d[t]      charging and discharging power        `storage.charge_mw`, `discharge_mw`
    x[t], y[t]      spot sale and purchase                `spot.sold_mw`, `bought_mw`
    r[j], a[j]      reserve held, its mean activation     `reserve.held_mw`, `activated_mw`
    g[t]            the reserve that the pool backs       `reserve.pooled_mw`

    E               the battery's capacity, of which the part from E_min to E_max is usable
    P_c, P_d        its largest charging and discharging power
    eta_c, eta_d    its efficiencies
"""
