"""What is owed on each cession: amounts at risk, rates, premiums, allowances and benefits."""
