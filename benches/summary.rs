//! Many files in one cell of a table.

/// The geometric mean, and the range.
pub fn summary(values: &[f64]) -> String {
    let mean = (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp();
    let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(mean, pick));
    format!(" {mean:.2} ({least:.2}–{most:.2}) |")
}
