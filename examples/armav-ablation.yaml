# armav with one part of the paper's model, or one of our changes to it, removed in each entry.
# The last entry replaces the order search by a long autoregressive filter.
controllers:
  - {controller: armav}
  - {label: no-inputs, controller: armav, settings: {learning: {use_inputs: false}}}
  - {label: no-ma, controller: armav, settings: {learning: {max_ma_order: 0}}}
  - {label: no-cross, controller: armav, settings: {learning: {cross_lags: 0}}}
  - {label: order-2-1, controller: armav, settings: {learning: {search: none, max_order: 2, max_ma_order: 1}}}
  - {label: order-14-13, controller: armav, settings: {learning: {search: none}}}
  - {label: first-stop, controller: armav, settings: {learning: {until_white: false}}}
  - {label: no-ridge, controller: armav, settings: {learning: {ridge: 1.0e-3}}}
  - {label: no-cross-ridge, controller: armav, settings: {learning: {cross_ridge: 1.0e-3, cross_lags: 48}}}
  - {label: no-input-ridge, controller: armav, settings: {learning: {input_ridge: 1.0e-6}}}
  - {label: no-mean, controller: armav, settings: {learning: {mean_gain: 0}}}
  - {label: closed-form, controller: armav, settings: {learning: {estimator: inverse}}}
  - label: long-filter
    controller: armav
    settings:
      learning:
        {search: extended, max_order: 26, max_ma_order: 2, estimator: refined, window: 130,
         mean_gain: 0.14, ridge: 17, cross_ridge: 6200, input_ridge: 4.8, persistence: 0.39,
         jump_threshold: 5.3, peak_margin: 2, keep_better: true}
