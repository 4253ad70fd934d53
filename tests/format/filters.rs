//! "Filters" of the page.

pub enum Filter {
    MoveToFront {
        list: Vec<u8>,
    },
    Delta {
        stride: usize,
        seen: Vec<u8>,
    },
    Split {
        stride: usize,
    },
    X86,
    Columns {
        delimiter: u8,
    },
    /// It takes the place of the codec.
    Fields,
}

impl Filter {
    pub fn new(number: usize) -> Self {
        match (number % 8, number / 8) {
            (0, 0) => Self::MoveToFront { list: (0..=255).collect() },
            (1, stride) => Self::Delta { stride, seen: vec![0; stride] },
            (2, stride) => Self::Split { stride },
            (3, 0) => Self::X86,
            (4, delimiter @ 0..256) => Self::Columns { delimiter: delimiter as u8 },
            (5, 0) => Self::Fields,
            _ => panic!("filter {number}"),
        }
    }

    pub fn undo(&mut self, mut bytes: Vec<u8>, position: usize) -> Vec<u8> {
        match self {
            Self::MoveToFront { list } => bytes.iter_mut().for_each(|byte| {
                *byte = list.remove((*byte).into());
                list.insert(0, *byte);
            }),
            Self::Delta { stride, seen } => bytes.iter_mut().for_each(|byte| {
                *byte = byte.wrapping_add(seen[seen.len() - *stride]);
                seen.push(*byte);
            }),
            Self::Split { stride } => {
                let (planes, len) = (bytes.clone(), bytes.len());
                (0..*stride)
                    .flat_map(|phase| (phase..len).step_by(*stride))
                    .zip(planes)
                    .for_each(|(place, byte)| bytes[place] = byte);
            }
            Self::Fields => panic!("fields stand alone"),
            Self::Columns { delimiter } => {
                let (mut rest, mut lines) = (
                    &bytes[..],
                    vec![Vec::new(); bytes.iter().filter(|&&byte| byte == b'\n').count()],
                );
                let mut open: Vec<_> = lines.iter_mut().collect();
                for column in 1.. {
                    open.retain_mut(|line| {
                        line.extend(take_field(&mut rest, *delimiter));
                        while column == 4096 && line.last() != Some(&b'\n') {
                            line.extend(take_field(&mut rest, *delimiter));
                        }
                        line.last() != Some(&b'\n')
                    });
                    if open.is_empty() {
                        break;
                    }
                }
                return [&lines.concat(), rest].concat();
            }
            Self::X86 => {
                let mut at = 0;
                while at + 5 <= bytes.len() {
                    if !matches!(bytes[at], 0xE8 | 0xE9) {
                        at += 1;
                        continue;
                    }
                    at += 5;
                    let number =
                        i64::from(i32::from_le_bytes(bytes[at - 4..at].try_into().unwrap()));
                    if (-(1 << 24)..1 << 24).contains(&number) {
                        let restored = (number - (position + at) as i64 + (1 << 24))
                            .rem_euclid(1 << 25)
                            - (1 << 24);
                        bytes[at - 4..at].copy_from_slice(&(restored as i32).to_le_bytes());
                    }
                }
            }
        }
        bytes
    }
}

fn take_field<'a>(text: &mut &'a [u8], delimiter: u8) -> &'a [u8] {
    let mut is_quoted = false;
    let last = (0..).find(|&at| {
        is_quoted ^= text[at] == b'"';
        let pads = delimiter == b' ' && (at == 0 || text[at - 1] == b' ');
        text[at] == b'\n' || (text[at] == delimiter && !is_quoted && !pads)
    });
    text.split_off(..=last.unwrap()).unwrap()
}
