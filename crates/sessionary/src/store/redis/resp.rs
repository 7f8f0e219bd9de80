//! RESP2, the protocol that every Redis and every proxy speaks.

use bytes::{Buf, Bytes, BytesMut};

/// Redis's own limit on a string.
const LONGEST_TEXT: usize = 512 << 20;

/// No status, error or number comes near it.
const LONGEST_LINE: usize = 64 << 10;

/// `CLUSTER SLOTS` has the most, four.
const DEEPEST: usize = 8;

/// A shorter text is copied, so that whoever keeps it does not keep the connection's buffer.
const WORTH_SHARING: usize = 32 << 10;

/// Commands as they are sent.
#[derive(Default)]
pub(super) struct Commands {
    pub(super) bytes: Vec<u8>,
    pub(super) count: usize,
}

/// Writes the commands that go together. They go straight into a connection's buffer, and are written
/// anew if they have to be sent again.
pub(super) type Request<'a> = &'a (dyn Fn(&mut Commands) + Sync);

impl Commands {
    pub(super) fn add(&mut self, words: &[&str]) {
        self.begin(words.len());
        words.iter().for_each(|word| _ = self.word(word));
    }

    /// Starts a command. Exactly so many `words` must follow.
    #[inline]
    pub(super) fn begin(&mut self, words: usize) -> &mut Self {
        self.count += 1;
        self.header(b'*', words);
        self
    }

    #[inline]
    pub(super) fn word(&mut self, word: impl AsRef<[u8]>) -> &mut Self {
        self.joined("", word.as_ref())
    }

    /// One word of two parts.
    #[inline(never)]
    pub(super) fn joined(&mut self, prefix: &str, rest: &[u8]) -> &mut Self {
        self.header(b'$', prefix.len() + rest.len());
        self.bytes.extend_from_slice(prefix.as_bytes());
        self.bytes.extend_from_slice(rest);
        self.bytes.extend_from_slice(b"\r\n");
        self
    }

    pub(super) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.word(itoa::Buffer::new().format(number))
    }

    #[inline(never)]
    fn header(&mut self, mark: u8, length: usize) {
        self.bytes.push(mark);
        self.bytes.extend_from_slice(itoa::Buffer::new().format(length).as_bytes());
        self.bytes.extend_from_slice(b"\r\n");
    }

    /// Adds the commands of `request`, with the command `verb` before each.
    pub(super) fn add_each_after(&mut self, verb: &str, request: Request<'_>) {
        let mut plain = Self::default();
        request(&mut plain);
        let mut rest = BytesMut::from(&*plain.bytes);
        while let Ok(Some(Value::List(words))) = Parser::default().next(&mut rest) {
            self.add(&[verb]);
            self.begin(words.len());
            words.iter().filter_map(Value::bytes).for_each(|word| _ = self.word(word));
        }
    }
}

/// An answer. It has no `Debug`, for it may hold a session.
#[derive(PartialEq)]
pub(super) enum Value {
    Nil,
    Int(i64),
    Text(Bytes),
    List(Vec<Value>),
    /// An error, which begins with its code.
    Refusal(Box<str>),
}

impl Value {
    pub(super) fn bytes(&self) -> Option<&[u8]> {
        if let Self::Text(bytes) = self { Some(bytes) } else { None }
    }

    pub(super) fn text(&self) -> Option<&str> {
        str::from_utf8(self.bytes()?).ok()
    }

    pub(super) fn list(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    /// Redis gives some numbers as text.
    pub(super) fn number<T: TryFrom<i64>>(&self) -> Option<T> {
        let number = if let Self::Int(number) = self { *number } else { integer(self.bytes()?)? };
        number.try_into().ok()
    }
}

/// What came is not RESP2.
#[derive(Debug, PartialEq)]
pub(super) struct Garbled;

/// Reads answers that arrive in pieces, without going over a long one again for each piece.
#[derive(Default)]
pub(super) struct Parser {
    /// The lists that have begun, the outermost first, each with its full length.
    open: Vec<(Vec<Value>, usize)>,
}

impl Parser {
    /// Takes what it can from `input`, and gives an answer if one is complete.
    pub(super) fn next(&mut self, input: &mut BytesMut) -> Result<Option<Value>, Garbled> {
        'items: while let Some(item) = item(input)? {
            let mut value = match item {
                Item::Whole(value) => value,
                Item::ListOf(_) if self.open.len() == DEEPEST => return Err(Garbled),
                Item::ListOf(length) => {
                    self.open.push((Vec::with_capacity(length.min(1024)), length));
                    continue;
                }
            };
            while let Some((mut items, length)) = self.open.pop() {
                items.push(value);
                if items.len() < length {
                    self.open.push((items, length));
                    continue 'items;
                }
                value = Value::List(items);
            }
            return Ok(Some(value));
        }
        Ok(None)
    }
}

enum Item {
    Whole(Value),
    ListOf(usize),
}

fn item(input: &mut BytesMut) -> Result<Option<Item>, Garbled> {
    let Some(end) = input.iter().position(|byte| *byte == b'\n') else {
        let may_go_on = input.first().is_none_or(|mark| b"+-:$*".contains(mark));
        return if may_go_on && input.len() < LONGEST_LINE { Ok(None) } else { Err(Garbled) };
    };
    let [mark, line @ .., b'\r'] = &input[..end] else {
        return Err(Garbled);
    };
    let length = || integer(line).and_then(|it| usize::try_from(it).ok()).ok_or(Garbled);
    let item = match (mark, line) {
        (b'$' | b'*', b"-1") => Item::Whole(Value::Nil),
        (b'$', _) => return Ok(text(length()?, end + 1, input)?.map(Value::Text).map(Item::Whole)),
        (b'*', _) => match length()? {
            0 => Item::Whole(Value::List(Vec::new())),
            length => Item::ListOf(length),
        },
        (b':', _) => Item::Whole(Value::Int(integer(line).ok_or(Garbled)?)),
        (b'+', _) => Item::Whole(Value::Text(Bytes::copy_from_slice(line))),
        (b'-', _) => Item::Whole(Value::Refusal(String::from_utf8_lossy(line).into())),
        _ => return Err(Garbled),
    };
    input.advance(end + 1);
    Ok(Some(item))
}

/// Takes the `length` bytes at `start`, with all before them and the end of their line.
fn text(length: usize, start: usize, input: &mut BytesMut) -> Result<Option<Bytes>, Garbled> {
    if length > LONGEST_TEXT {
        return Err(Garbled);
    }
    let end = start + length;
    match input.get(end..end + 2) {
        None => Ok(None),
        Some(b"\r\n") if length >= WORTH_SHARING => {
            Ok(Some(input.split_to(end + 2).freeze().slice(start..end)))
        }
        Some(b"\r\n") => {
            let text = Bytes::copy_from_slice(&input[start..end]);
            input.advance(end + 2);
            Ok(Some(text))
        }
        Some(_) => Err(Garbled),
    }
}

fn integer(digits: &[u8]) -> Option<i64> {
    let (sign, digits) = digits.strip_prefix(b"-").map_or((1, digits), |rest| (-1, rest));
    let add = |sum: i64, digit: &u8| {
        let digit = digit.is_ascii_digit().then(|| i64::from(digit - b'0'))?;
        sum.checked_mul(10)?.checked_add(sign * digit)
    };
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}

/// The answers in `input`, when it arrives `piece` bytes at a time.
#[cfg(any(test, feature = "_fuzzing"))]
pub(super) fn parse(input: &[u8], piece: usize) -> Result<Vec<Value>, Garbled> {
    let (mut parser, mut buffer, mut values) = (Parser::default(), BytesMut::new(), Vec::new());
    for piece in input.chunks(piece) {
        buffer.extend_from_slice(piece);
        while let Some(value) = parser.next(&mut buffer)? {
            values.push(value);
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

    use super::*;

    #[test]
    fn answers_are_the_same_however_they_are_cut() {
        let text = |text: &str| Value::Text(text.to_owned().into());
        let long = "\r\n".repeat(WORTH_SHARING);
        let input = format!(
            "+OK\r\n-ERR no\r\n*3\r\n*2\r\n$-1\r\n:-2\r\n*0\r\n*1\r\n$0\r\n\r\n${}\r\n{long}\r\n*-1\r\n",
            long.len()
        );
        let lists = [vec![Value::Nil, Value::Int(-2)], vec![], vec![text("")]].map(Value::List);
        let refusal = Value::Refusal("ERR no".into());
        let expected = [text("OK"), refusal, Value::List(lists.into()), text(&long), Value::Nil];
        for piece in [1, 2, 7, 4096, input.len()] {
            assert!(parse(input.as_bytes(), piece).unwrap() == expected, "{piece}");
        }
    }

    #[test]
    fn what_is_not_resp_is_refused_without_waiting_for_more() {
        let (deep, endless) = ("*1\r\n".repeat(DEEPEST + 1), "+".repeat(LONGEST_LINE));
        let odd = ["HTTP/1.1 400\r\n", "\x15\x03", "\n", "$-2\r\n", "$1\r\nabc", ":x\r\n"];
        for input in odd.into_iter().chain(["$9999999999\r\n", &deep, &endless]) {
            assert!(parse(input.as_bytes(), 4096).is_err(), "{:.20?}", input);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_input_reads_alike_whole_and_byte_by_byte(
            parts in vec(select(vec!["*", "$", ":", "+", "-", "0", "1", "2", "\r\n", "1\r\n"]), 1..30),
        ) {
            let input = parts.concat();
            prop_assert!(parse(input.as_bytes(), 1) == parse(input.as_bytes(), input.len()));
        }
    }
}
