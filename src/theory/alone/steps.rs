//! A cost as a staircase that never exceeds it, so that its sum up to any age is a look-up.

/// Past this age, which no run reaches, the staircase is flat.
const HORIZON: u64 = 1 << 41;

/// Each doubling of the age has the same number of steps, and the first two have one for each age.
pub struct Steps {
    /// The steps of a doubling are 2 to this power.
    bits: u32,
    /// The cost of age 2, which is the least age after a delivery.
    floor: f64,
    /// For each step, its height over the floor, and the sum of the heights at all ages before it.
    steps: Vec<(f64, f64)>,
}

impl Steps {
    pub fn new(cost: impl Fn(f64) -> f64, bits: u32) -> Self {
        let floor = cost(2.0);
        let mut steps = vec![(0.0, 0.0); 2];
        let (mut age, mut height, mut sum) = (2, 0.0, 0.0);
        let top = cost(HORIZON as f64) - floor;
        loop {
            height = f64::max(height, cost(age as f64) - floor);
            steps.push((height, sum));
            if height >= top {
                return Self { bits, floor, steps };
            }
            let width = 1 << shift(age, bits);
            sum += height * width as f64;
            age += width;
        }
    }

    pub fn floor(&self) -> f64 {
        self.floor
    }

    /// The age from which it is flat.
    pub fn end(&self) -> u64 {
        let last = self.steps.len() as u64 - 1;
        let shift = (last >> self.bits).saturating_sub(1);
        (last - (shift << self.bits)) << shift
    }

    /// The height at `age`, and the sum of the heights up to it. Both are linear between whole
    /// ages, so the sum is convex.
    pub fn at(&self, age: f64) -> (f64, f64) {
        let whole = age as u64;
        let (height, sum) = self.at_whole(whole);
        let part = age - whole as f64;
        if part == 0.0 {
            return (height, sum);
        }
        let next = self.at_whole(whole + 1).0;
        (height + part * (next - height), sum + part * next)
    }

    fn at_whole(&self, age: u64) -> (f64, f64) {
        let shift = shift(age, self.bits);
        let place = (u64::from(shift) << self.bits) + (age >> shift);
        let (start, (height, before)) = match self.steps.get(place as usize) {
            Some(&step) => (age >> shift << shift, step),
            None => (self.end(), self.steps[self.steps.len() - 1]),
        };
        (height, before + height * (age - start + 1) as f64)
    }
}

/// The step at `age` is 2 to this power wide.
fn shift(age: u64, bits: u32) -> u32 {
    age.max(1).ilog2().saturating_sub(bits)
}
