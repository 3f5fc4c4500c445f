# What the headings of payments.csv mean.
columns: {Period: month, Payable: amount}
