//! Holds each operation of each kernel that this machine can run to plain arithmetic.

use fastrand::Rng;

use super::{Kernel, LANES, Processor, Vector, with_kernel};

fn pairs<K: Kernel>(vector: K::Vector) -> Vec<u16> {
    let mut pairs = vec![0; K::WIDTH / 2];
    vector.store(&mut pairs);
    pairs
}

fn bytes<K: Kernel>(vector: K::Vector) -> Vec<u8> {
    pairs::<K>(vector).into_iter().flat_map(u16::to_le_bytes).collect()
}

fn bits(lanes: impl DoubleEndedIterator<Item = bool>) -> u64 {
    lanes.rev().fold(0, |bits, lane| bits << 1 | u64::from(lane))
}

fn zipped<T: Copy>(left: &[T], right: &[T], join: impl Fn(T, T) -> T) -> Vec<T> {
    left.iter().zip(right).map(|(&left, &right)| join(left, right)).collect()
}

fn check_operations<K: Kernel>(kernel: K, rng: &mut Rng) {
    let mut some_bytes = || -> Vec<u8> {
        (0..K::WIDTH).map(|_| [0, 0, 0xff, rng.u8(..), rng.u8(..)][rng.usize(..5)]).collect()
    };
    let (a, b, table) = (some_bytes(), some_bytes(), some_bytes());
    let (x, y, factor) = (kernel.load(&a), kernel.load(&b), rng.u16(..));
    assert_eq!(bytes::<K>(x), a);
    assert_eq!(bytes::<K>(x & y), zipped(&a, &b, |a, b| a & b));
    assert_eq!(bytes::<K>(x | y), zipped(&a, &b, |a, b| a | b));
    assert_eq!(bytes::<K>(x.without(y)), zipped(&a, &b, |a, b| a & !b));
    assert_eq!(x.equals(y).mask(), bits(a.iter().zip(&b).map(|(a, b)| a == b)));
    assert_eq!(kernel.nonzero(x), bits(a.iter().map(|&a| a != 0)));
    let found = (x & kernel.splat(127)).look_up_low(table.first_chunk().unwrap());
    assert_eq!(bytes::<K>(found), zipped(&a, &a, |a, _| table[usize::from(a & 15)]));
    for (half, shift) in x.nibbles().into_iter().zip([0, 4]) {
        let found = half.look_up(table.first_chunk().unwrap());
        assert_eq!(bytes::<K>(found), zipped(&a, &a, |a, _| table[usize::from(a >> shift & 15)]));
    }

    let (a, b) = (pairs::<K>(x), pairs::<K>(y));
    let high = |a, _| ((u32::from(a) * u32::from(factor)) >> 16) as u16;
    assert_eq!(pairs::<K>(kernel.repeat(factor)), vec![factor; K::WIDTH / 2]);
    assert_eq!(pairs::<K>(x.plus(y)), zipped(&a, &b, u16::wrapping_add));
    assert_eq!(pairs::<K>(x.least(y)), zipped(&a, &b, u16::min));
    assert_eq!(pairs::<K>(x.times(factor)), zipped(&a, &a, |a, _| a.wrapping_mul(factor)));
    assert_eq!(pairs::<K>(x.times_high(factor)), zipped(&a, &a, high));
    assert_eq!(x.zero_pairs().mask(), bits(a.iter().flat_map(|&a| [a == 0; 2])));
}

fn check_fetch<K: Kernel>(kernel: K, rng: &mut Rng) {
    let table: Vec<u16> = (0..=u16::MAX).map(|_| rng.u16(..)).collect();
    let mut indexes: Vec<u16> = (0..K::WIDTH / 2).map(|_| rng.u16(..u16::MAX)).collect();
    indexes[0] = u16::MAX - 1;
    // SAFETY: no index is that of the last entry.
    let fetched = unsafe { kernel.fetch(&table, &indexes) };
    assert_eq!(pairs::<K>(fetched), zipped(&indexes, &indexes, |at, _| table[usize::from(at)]));
}

fn check_padding<K: Kernel>(kernel: K) {
    for len in 0..=2 * LANES as u8 {
        let data: Vec<u8> = (1..=len).collect();
        let padded = [&data[..], &[0; 3 * LANES]].concat();
        for at in 0..=data.len() + LANES {
            assert_eq!(bytes::<K>(kernel.load_padded(&data, at)), padded[at..][..K::WIDTH]);
            for (offset, view) in kernel.views_at_end(&data, at).into_iter().enumerate() {
                assert_eq!(bytes::<K>(view), padded[at + offset..][..K::WIDTH], "{len} {at}");
            }
        }
    }
}

#[test]
fn each_operation_gives_what_plain_arithmetic_does() {
    for processor in Processor::available() {
        with_kernel!(processor, |kernel| check_fetch(kernel, &mut Rng::with_seed(1)));
        for seed in 0..300 {
            with_kernel!(processor, |kernel| check_operations(kernel, &mut Rng::with_seed(seed)));
        }
    }
}

#[test]
fn what_lies_past_the_end_is_zeros() {
    for processor in Processor::available() {
        with_kernel!(processor, |kernel| check_padding(kernel));
    }
}

#[test]
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
fn arm_gets_neon() {
    assert_eq!(Processor::available().last().map(Processor::name), Some("NEON"));
}
