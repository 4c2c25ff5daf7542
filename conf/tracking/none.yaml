# Write the result files only.
{}
