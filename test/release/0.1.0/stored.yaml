# What jann must read from the files in test/fixtures/0.1.0.
locks:
  - { key: "Cafe ", owner: host-2, value: 'it''s "quoted" \ 🔒', type: lock }
  - { key: café, owner: host-1, value: v1, type: lock }
# Its value is in pool-presence.txt.
presence: { key: cell-1, owner: host-3, type: presence }
pool:
  name: cell-1
  host: vm
  open: true
  queued: 0
  memory: { total: 17179869184, allocated: 6442450944, remaining: 10737418240, used: 1806336 }
  disk: { total: null, allocated: 0, remaining: null, used: 13478010880 }
  slots: { total: 4, allocated: 1, remaining: 3, used: 1 }
# Only in the dumps. Nothing but its row in jann_lock_stamps shows at once that it has expired.
lapsedKey: lapsed
