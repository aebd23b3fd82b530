//! The statements about materialized views. DataFusion parses only some of them, and plans none.

use datafusion::common::{TableReference, plan_err};
use datafusion::error::Result;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword::*;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

#[cfg_attr(not(feature = "views"), expect(dead_code))]
pub(crate) enum Command {
    Create {
        name: TableReference,
        query: Vec<TokenWithSpan>,
        or_replace: bool,
        if_not_exists: bool,
    },
    Refresh {
        name: TableReference,
        if_exists: bool,
    },
    Drop {
        name: TableReference,
        if_exists: bool,
    },
    Show,
}

impl Command {
    /// There is none if the statement is of another kind.
    pub(crate) fn parse(tokens: &[TokenWithSpan]) -> Result<Option<Self>> {
        let code = tokens.iter().filter(|it| !matches!(it.token, Token::Whitespace(_)));
        if !code
            .take(4)
            .any(|it| matches!(&it.token, Token::Word(word) if word.keyword == MATERIALIZED))
        {
            return Ok(None);
        }
        let mut parser = Parser::new(&GenericDialect).with_tokens_with_locations(tokens.to_vec());
        let verb = parser.parse_one_of_keywords(&[CREATE, REFRESH, DROP, SHOW]);
        let or_replace = verb == Some(CREATE) && parser.parse_keywords(&[OR, REPLACE]);
        let Some(verb) = verb.filter(|_| parser.parse_keyword(MATERIALIZED)) else {
            return Ok(None);
        };
        let command = if verb == SHOW {
            parser.expect_keyword_is(VIEWS)?;
            Self::Show
        } else {
            parser.expect_keyword_is(VIEW)?;
            let is_lenient = parser.parse_keywords(if verb == CREATE {
                &[IF, NOT, EXISTS]
            } else {
                &[IF, EXISTS]
            });
            let name = object_name_to_table_reference(parser.parse_object_name(false)?, true)?;
            match verb {
                CREATE if or_replace && is_lenient => {
                    return plan_err!("OR REPLACE and IF NOT EXISTS cannot both be given");
                }
                CREATE => {
                    parser.expect_keyword_is(AS)?;
                    let query = tokens[parser.index().min(tokens.len())..].to_vec();
                    return Ok(Some(Self::Create {
                        name,
                        query,
                        or_replace,
                        if_not_exists: is_lenient,
                    }));
                }
                REFRESH => Self::Refresh { name, if_exists: is_lenient },
                _ => Self::Drop { name, if_exists: is_lenient },
            }
        };
        let _ = parser.consume_token(&Token::SemiColon);
        parser.expect_token(&Token::EOF)?;
        Ok(Some(command))
    }
}
