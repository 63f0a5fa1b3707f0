<PAMDataset>
  <PAMRasterBand band="1">
    <NoDataValue le_hex_equiv="D42B6519E23856C0">-8.88888000000000E+01</NoDataValue>
  </PAMRasterBand>
</PAMDataset>
