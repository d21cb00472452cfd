# A cooled controller cabinet must run for five years with no repair. The plan chooses the grade
# of the processor board, the kind of supply and the spares. The figures are illustrative.
mission: 5y
target: {fit: 1500}

modules:
  processor:
    reliability: {fit: {min: 150, max: 900}}
    uses: {cost: {curve: nines, amount: 400, at: 96%, factor: 4}}
    current: {unit_reliability: {fit: 900}}
    apportion: {parts: 310, ratings: [9, 7, 10, 3]}
  io-board:
    reliability: {fit: 420}
    replicas: {max: 2}
    common_cause: 0.05
    uses: {cost: 260}
    current: {replicas: 1}
    apportion: {parts: 180, ratings: [6, 4, 10, 5]}
  supply:
    options:
      commercial: {reliability: {mtbf: 300000}, uses: {cost: 90}}
      industrial: {reliability: {mtbf: 900000}, uses: {cost: 210}}
    replicas: {max: 3}
    current: {options: {industrial: 1}}
    apportion: {parts: 95, ratings: [4, 3, 10, 6]}
  fans:
    reliability: {fit: 2500}
    need: 2
    replicas: {max: 5}
    uses: {cost: 35}
    current: {replicas: 3}
    apportion: {parts: 24, ratings: [2, 2, 10, 8]}
  pump:
    reliability: {weibull: {shape: 1.8, scale: 15y}}
    replicas: {max: 3}
    standby: {switch: 99%, optional: true}
    uses: {cost: 320}
    current: {replicas: 2}
    apportion: {parts: 40, ratings: [3, 4, 10, 8]}
