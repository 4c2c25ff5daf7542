# @package _global_
# US GDP day by day on true vintages, beside GDPNow and the New York Fed if their files are given.
defaults:
  - /backtesting
  - /us_gdp
  - _self_
  - override /data: file
  - override /target: file

target: {column: GDPC1}
also:
  fred_md: {name: fred_md_vintages}
  accounts: {name: file}
days: [-40, -15, 22]
start: 2017Q1
samples:
  ex_pandemic: not 2020Q1..2021Q2
  pandemic: 2020Q1..2021Q2
outside:
  gdpnow: {path: null, compounded: true}
  nyfed: {path: null, compounded: true}
