"""Test x on some rows, with y from any time: which rows, and the calendar that the null keeps."""
